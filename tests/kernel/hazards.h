// SPDX-License-Identifier: GPL-2.0
// Loads that have stalled or ejected other sched_ext schedulers. They are made for 4 CPUs.
#pragma once

#include <span>
#include <string>

#include "model/duration.h"
#include "rig/scratch_cgroup.h"

namespace sps::test {

struct Hazard {
  const char* name;
  // Runs in `home` until that is killed. It may leave cgroups below it.
  void (*run)(const rig::ScratchCgroup& home);
  bool takes_cpus = false;  // from sched_ext, which voids the promise
};

std::span<const Hazard> hazards();

// Kills all that runs in `home`, removes the cgroups below it, and undoes any hotplug.
void clean_up_after_hazard(const rig::ScratchCgroup& home);

void set_online(int cpu, bool online);
void bring_all_online();

// Spins on `cpu` under SCHED_FIFO for `busy`, sleeps for `rest`, and so on.
[[noreturn]] void steal_cpu(int cpu, Duration busy, Duration rest);

}  // namespace sps::test
