// SPDX-License-Identifier: GPL-2.0
#include "workload/cost.h"

#include <algorithm>
#include <cmath>

namespace sps::lab {

Duration Cost::draw(Rng& rng) const {
  const double z = std::normal_distribution()(rng);
  double factor = 1 + variability * z;
  if (shape == Shape::kLognormal) {
    const double variance = std::log1p(variability * variability);
    factor = std::exp(std::sqrt(variance) * z - variance / 2);
  }
  return std::max(scale(mean, factor), Duration(1));
}

}  // namespace sps::lab
