// SPDX-License-Identifier: GPL-2.0
// Summing up the jobs of one run.
#pragma once

#include <cstdint>
#include <vector>

#include "report/summary.h"
#include "workload/workload.h"

namespace sps::lab {

class Stats {
 public:
  // `on_time`: the task's previous job was done by this one's release.
  void add(const Task& task, const Job& job, Duration finish, bool on_time);

  [[nodiscard]] Summary summarise(double hog_share) const;

 private:
  using Seconds = std::chrono::duration<double>;  // whose sums cannot overflow

  std::vector<double> overruns_;
  std::vector<double> ts_responses_;
  std::vector<Duration> ts_times_;
  Seconds ts_costs_{};
  std::uint64_t misses_ = 0;
  std::uint64_t broken_ = 0;
};

}  // namespace sps::lab
