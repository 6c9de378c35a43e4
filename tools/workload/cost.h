// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <random>

#include "model/duration.h"

namespace sps::lab {

using Rng = std::mt19937_64;

enum class Shape { kNormal, kLognormal };

// The distribution of a task's execution times.
struct Cost {
  Shape shape = Shape::kNormal;
  Duration mean{};
  double variability = 0;  // standard deviation ÷ mean

  // Always positive.
  [[nodiscard]] Duration draw(Rng& rng) const;
};

}  // namespace sps::lab
