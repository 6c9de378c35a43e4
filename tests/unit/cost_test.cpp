// SPDX-License-Identifier: GPL-2.0
#include "workload/cost.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

namespace sps::lab {
namespace {

using namespace std::literals;

TEST(Cost, ShapesHaveTheirMeanAndVariability) {
  for (const auto& [shape, variability] : {std::pair{Shape::kNormal, 0.3},
                                           {Shape::kLognormal, 0.3},
                                           {Shape::kUniform, 0.3},
                                           {Shape::kExponential, 1.0},
                                           {Shape::kConstant, 0.0}}) {
    Rng rng(1);
    std::vector<double> draws(20'000);
    std::ranges::generate(
        draws, [&, cost = Cost{shape, 1s, 0.3}] { return ratio(cost.draw(rng), 1s) - 1; });
    const double squares = std::inner_product(draws.begin(), draws.end(), draws.begin(), 0.0);
    EXPECT_NEAR(std::reduce(draws.begin(), draws.end()) / 20'000, 0, 0.02) << name_of(shape);
    EXPECT_NEAR(std::sqrt(squares / 20'000), variability, 0.03) << name_of(shape);
  }
}

}  // namespace
}  // namespace sps::lab
