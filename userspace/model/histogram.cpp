// SPDX-License-Identifier: GPL-2.0
#include "model/histogram.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace sps {

void Histogram::add(double fraction) {
  weights_.at(static_cast<std::size_t>(std::lround(std::clamp(fraction, 0.0, 1.0) * kBins))) += 1;
}

void Histogram::fade(double factor) {
  for (double& weight : weights_) {
    // Denormal numbers are slow, and no use here.
    weight = weight > 1e-12 ? weight * factor : 0;
  }
}

Tail Histogram::tail() const {
  const double total = std::accumulate(weights_.begin(), weights_.end(), 0.0);
  Tail tail{};
  double above = 0;
  for (std::size_t bin = kBins; bin-- > 0;) {
    above += weights_[bin + 1];
    tail[bin] = total > 0 ? above / total : 1;
  }
  return tail;
}

}  // namespace sps
