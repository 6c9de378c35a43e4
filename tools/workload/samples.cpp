// SPDX-License-Identifier: GPL-2.0
#include "workload/samples.h"

#include <algorithm>
#include <numeric>

namespace sps::lab {

Samples::Samples(std::vector<Duration> times, std::vector<std::uint64_t> counts)
    : times_(std::move(times)), ends_(std::move(counts)), max_(std::ranges::max(times_)) {
  std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
  std::chrono::duration<double, std::nano> sum{};
  for (std::size_t i = 0; i < times_.size(); ++i) {
    sum += times_[i] * static_cast<double>(count_of(i));
  }
  mean_ = std::chrono::round<Duration>(sum / static_cast<double>(count()));
}

std::uint64_t Samples::count_above(Duration limit) const {
  std::uint64_t above = 0;
  for (std::size_t i = 0; i < times_.size(); ++i) {
    above += times_[i] > limit ? count_of(i) : 0;
  }
  return above;
}

Duration Samples::of_job(std::uint64_t job) const {
  job %= count();
  return times_[ends_.empty() ? job : std::ranges::upper_bound(ends_, job) - ends_.begin()];
}

std::uint64_t Samples::count_of(std::size_t index) const {
  return ends_.empty() ? 1 : ends_[index] - (index > 0 ? ends_[index - 1] : 0);
}

}  // namespace sps::lab
