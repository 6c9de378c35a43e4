// SPDX-License-Identifier: GPL-2.0
#include "workload/cost.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "model/error.h"

namespace sps::lab {
namespace {

constexpr auto kShapeNames = std::to_array<std::string_view>(
    {"normal", "lognormal", "uniform", "exponential", "constant", "replayed", "resampled"});

// A random number whose mean is 1.
double draw_factor(Shape shape, double variability, Rng& rng) {
  switch (shape) {
    case Shape::kNormal:
      return 1 + variability * std::normal_distribution()(rng);
    case Shape::kLognormal: {
      const double variance = std::log1p(variability * variability);
      return std::exp(std::sqrt(variance) * std::normal_distribution()(rng) - variance / 2);
    }
    case Shape::kUniform:
      return 1 + variability * std::numbers::sqrt3 * std::uniform_real_distribution(-1., 1.)(rng);
    case Shape::kExponential:
      return std::exponential_distribution()(rng);
    default:
      return 1;
  }
}

}  // namespace

Shape parse_shape(std::string_view name) {
  const auto shape = static_cast<Shape>(std::ranges::find(kShapeNames, name) - kShapeNames.begin());
  if (shape >= Shape::kReplayed) {
    fail(
        "there is no distribution '{}': choose normal, lognormal, uniform, exponential or "
        "constant",
        name);
  }
  return shape;
}

std::string_view name_of(Shape shape) { return kShapeNames.at(static_cast<std::size_t>(shape)); }

// Beyond these limits so many draws would be negative that the mean would be off by over 1%.
void check_variability(Shape shape, double variability) {
  const double most = shape == Shape::kNormal ? 0.5 : shape == Shape::kUniform ? 0.58 : 10;
  if (!(variability >= 0 && variability <= most)) {
    fail("the variability of a {} distribution must be from 0 to {}, not {}{}", name_of(shape),
         most, variability, variability > most && most < 1 ? ": lognormal allows more" : "");
  }
}

Duration Cost::draw(Rng& rng, std::size_t job) const {
  if (shape == Shape::kResampled) {
    job = std::uniform_int_distribution<std::size_t>(0, measured->count() - 1)(rng);
  }
  const Duration cost =
      measured ? measured->of_job(job) : scale(mean, draw_factor(shape, variability, rng));
  return std::max(cost, Duration(1));
}

}  // namespace sps::lab
