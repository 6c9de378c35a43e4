// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <functional>

#include "rig/contender.h"
#include "workload/stats.h"

namespace sps::rig {

struct Timing {
  Duration warm_up = std::chrono::seconds(2);
  Duration duration = std::chrono::seconds(15);
};

// Runs each task as a process that sleeps to its releases and burns its jobs' CPU time. The
// processes time themselves. A job that is still unfinished a little after the end counts as
// finishing then. `method`'s scheduler must be loaded. `on_start` is called once all is set up.
// After a job that outran its reservation, the next is promised `late_stop` less.
lab::Summary run_load(const lab::Workload& workload, Method method, const Timing& timing,
                      const std::function<void()>& on_start = {}, Duration late_stop = {});

}  // namespace sps::rig
