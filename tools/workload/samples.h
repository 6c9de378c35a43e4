// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <cstdint>
#include <vector>

#include "model/duration.h"

namespace sps::lab {

// The execution times of a series of jobs.
class Samples {
 public:
  // `times` is not empty. `counts` is, or it says how many jobs in a row, at least one, took each.
  explicit Samples(std::vector<Duration> times, std::vector<std::uint64_t> counts = {});

  [[nodiscard]] std::uint64_t count() const { return ends_.empty() ? times_.size() : ends_.back(); }
  [[nodiscard]] Duration mean() const { return mean_; }
  [[nodiscard]] Duration max() const { return max_; }
  [[nodiscard]] std::uint64_t count_above(Duration limit) const;

  // After the last job, the series begins again.
  [[nodiscard]] Duration of_job(std::uint64_t job) const;

  [[nodiscard]] const std::vector<Duration>& times() const { return times_; }

 private:
  [[nodiscard]] std::uint64_t count_of(std::size_t index) const;

  std::vector<Duration> times_;
  std::vector<std::uint64_t> ends_;  // the running sum of the counts
  Duration mean_;
  Duration max_;
};

}  // namespace sps::lab
