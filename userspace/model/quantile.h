// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "model/duration.h"

namespace sps {

// The least of `samples` that `fraction` of them do not exceed, or 0 if there are none.
inline Duration quantile(std::vector<Duration> samples, double fraction) {
  if (samples.empty()) {
    return {};
  }
  // 0.99 × 100 must not round up to 100.
  const double rank = std::ceil(fraction * static_cast<double>(samples.size()) - 1e-9);
  const auto nth = samples.begin() + static_cast<std::ptrdiff_t>(std::max(rank, 1.0)) - 1;
  std::ranges::nth_element(samples, nth);
  return *nth;
}

// Up to two significant digits, as a person would: 4.31ms becomes 4.4ms.
inline Duration round_up(Duration time) {
  Duration step(1);
  while (time / step >= 100) {
    step *= 10;
  }
  return (time + step - Duration(1)) / step * step;
}

}  // namespace sps
