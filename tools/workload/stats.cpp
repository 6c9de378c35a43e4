// SPDX-License-Identifier: GPL-2.0
#include "workload/stats.h"

#include <algorithm>
#include <numeric>

namespace sps::lab {

void Stats::add(const Task& task, const Job& job, Duration finish, bool on_time) {
  if (task.role == Role::kTs) {
    ts_responses_.push_back(ratio(finish - job.release, task.period));
    ts_times_.push_back(finish - job.release);
    ts_costs_ += job.cost;
    return;
  }
  overruns_.push_back(std::max(0.0, ratio(finish - job.deadline, task.period)));
  if (finish > job.deadline) {
    ++misses_;
    broken_ += on_time && job.cost <= task.reservation ? 1 : 0;
  }
}

Summary Stats::summarise(double hog_share) const {
  Summary summary{.srt_jobs = overruns_.size(),
                  .misses = misses_,
                  .broken = broken_,
                  .ts_jobs = ts_responses_.size(),
                  .overrun = spread_of(overruns_),
                  .ts_response = spread_of(ts_responses_),
                  .hog_share = hog_share};
  if (!ts_times_.empty()) {
    const auto total = std::accumulate(ts_times_.begin(), ts_times_.end(), Seconds());
    summary.ts_mean = std::chrono::round<Duration>(total / ts_times_.size());
    summary.ts_p99 = p99_of(ts_times_);
    summary.ts_cost = std::chrono::round<Duration>(ts_costs_ / ts_times_.size());
  }
  return summary;
}

}  // namespace sps::lab
