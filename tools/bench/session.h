// SPDX-License-Identifier: GPL-2.0
// What the benchmarks have in common.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "report/report.h"
#include "rig/load.h"
#include "workload/options.h"

namespace sps::bench {

struct Session {
  std::vector<rig::Contender> contenders;
  std::vector<std::uint64_t> seeds;
  rig::Timing timing;
};

// Throws Error, with the remedy, unless this machine can run all the contenders.
void check_machine(const Session& session);

// Throws Error if a sched_ext scheduler is loaded.
void check_vacant();

// One run. The contender's scheduler is loaded, and is `scheduler` unless it needs none.
struct Trial {
  const rig::Contender& contender;
  std::uint64_t seed;
  rig::RunningScheduler* scheduler;
  lab::Contender& result;

  // Adds this seed's value of a figure.
  void record(const std::string& key, const std::string& label, double value,
              lab::Figure::Kind kind = lab::Figure::kDecimal, bool main = true) const;
};

// Runs `measure` for every contender and seed, with progress on stderr.
lab::Report compare(const Session& session, const std::string& title,
                    const std::function<void(const Trial&)>& measure);

// compare(), of the tasks of `source`.
lab::Report run_workload(const Session& session, lab::WorkloadSource& source);

}  // namespace sps::bench
