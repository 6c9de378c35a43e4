// SPDX-License-Identifier: GPL-2.0
#include "report/summary.h"

#include <algorithm>
#include <numeric>

namespace sps::lab {
namespace {

// Among `count` sorted values.
std::size_t p99_index(std::size_t count) { return (count * 99 + 99) / 100 - 1; }

}  // namespace

Duration p99_of(std::vector<Duration> times) {
  const auto p99 = times.begin() + static_cast<long>(p99_index(times.size()));
  std::nth_element(times.begin(), p99, times.end());
  return *p99;
}

Spread spread_of(std::vector<double> values) {
  Spread spread;
  if (values.empty()) {
    return spread;
  }
  std::ranges::sort(values);
  const auto count = static_cast<double>(values.size());
  spread.mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  spread.p99 = values[p99_index(values.size())];
  spread.max = values.back();
  std::ranges::transform(kPhiAt, spread.phi.begin(), [&](double x) {
    return static_cast<double>(values.end() - std::ranges::upper_bound(values, x)) / count;
  });
  return spread;
}

}  // namespace sps::lab
