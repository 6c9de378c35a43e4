// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <memory>
#include <random>

#include "workload/samples.h"

namespace sps::lab {

using Rng = std::mt19937_64;

enum class Shape {
  kNormal,
  kLognormal,
  kUniform,
  kExponential,
  kConstant,
  kReplayed,   // the measured times in their order, over and over
  kResampled,  // the measured times, picked at random
};

// One of the shapes that need no measured times. Throws Error for an unknown name.
Shape parse_shape(std::string_view name);
std::string_view name_of(Shape shape);

inline constexpr Duration kMaxCost = std::chrono::hours(1);
inline constexpr double kDefaultVariability = 0.19;

// Throws Error unless `shape` can have that variability.
void check_variability(Shape shape, double variability);

inline bool takes_variability(Shape shape) {
  return shape != Shape::kExponential && shape != Shape::kConstant;
}

// The distribution of a task's execution times.
struct Cost {
  Shape shape = Shape::kNormal;
  Duration mean{};
  double variability = 0;  // standard deviation ÷ mean, where the shape leaves it open
  std::shared_ptr<const Samples> measured{};

  // The cost of a task's job number `job`. Always positive.
  [[nodiscard]] Duration draw(Rng& rng, std::size_t job = 0) const;

  bool operator==(const Cost&) const = default;
};

}  // namespace sps::lab
