// SPDX-License-Identifier: GPL-2.0
#include "workload/stats.h"

#include <algorithm>
#include <numeric>

namespace sps::lab {

Spread spread_of(std::vector<double> values) {
  Spread spread;
  if (values.empty()) {
    return spread;
  }
  std::ranges::sort(values);
  const auto count = static_cast<double>(values.size());
  spread.mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  spread.p99 = values[(values.size() * 99 + 99) / 100 - 1];
  spread.max = values.back();
  std::ranges::transform(kPhiAt, spread.phi.begin(), [&](double x) {
    return static_cast<double>(values.end() - std::ranges::upper_bound(values, x)) / count;
  });
  return spread;
}

void Stats::add(const Task& task, const Job& job, Duration finish, bool on_time) {
  if (task.role == Role::kTs) {
    ts_responses_.push_back(ratio(finish - job.release, task.period));
    return;
  }
  overruns_.push_back(std::max(0.0, ratio(finish - job.deadline, task.period)));
  if (finish > job.deadline) {
    ++misses_;
    broken_ += on_time && job.cost <= task.reservation ? 1 : 0;
  }
}

Summary Stats::summarise(double hog_share) const {
  return {.srt_jobs = overruns_.size(),
          .misses = misses_,
          .broken = broken_,
          .ts_jobs = ts_responses_.size(),
          .overrun = spread_of(overruns_),
          .ts_response = spread_of(ts_responses_),
          .hog_share = hog_share};
}

}  // namespace sps::lab
