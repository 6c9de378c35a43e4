// SPDX-License-Identifier: GPL-2.0
#include "model/solver.h"

#include <gtest/gtest.h>

#include <random>

namespace sps {
namespace {

double share_at(const Curve& curve, std::size_t step) {
  return static_cast<double>(curve.table.steps[step].share) / SPS_ONE;
}

Tail tail_of_constant(double fraction) {
  Histogram histogram;
  histogram.add(fraction);
  return histogram.tail();
}

TEST(Solver, UniformDemandGivesOneThird) {
  Histogram histogram;
  for (int i = 0; i < 6400; ++i) {
    histogram.add((i + 0.5) / 6400);
  }
  const Curve curve = solve(Policy::kSpsClassic, 0.6, histogram.tail());
  EXPECT_NEAR(curve.k, 1.0 / 3, 1e-3);
  EXPECT_NEAR(share_at(curve, 0), 1.0 / 3, 5e-3);
  EXPECT_EQ(share_at(curve, SPS_TABLE_STEPS - 1), 1);
}

TEST(Solver, ConstantDemandGivesGps) {
  for (const Tail& tail : {tail_of_constant(1), Histogram().tail()}) {
    const Curve curve = solve(Policy::kSpsClassic, 0.6, tail);
    EXPECT_NEAR(curve.k, 0.6, 1e-6);
    EXPECT_NEAR(share_at(curve, 0), 0.6, 1e-5);
    EXPECT_EQ(curve.table.steps[0].rise, SPS_TABLE_STEPS);
  }
}

// Of a slack of 48 steps, 32 go first. The other 16 are spread over the 8 steps of likely work.
TEST(Solver, WithReclaimOnlyAThirdOfTheSlackIsSpread) {
  const Curve curve = solve(Policy::kSps, 0.25, tail_of_constant(0.5));
  EXPECT_NEAR(curve.k, 1.0 / 3, 1e-6);
  for (std::size_t step = 0; step < SPS_TABLE_STEPS; ++step) {
    EXPECT_NEAR(share_at(curve, step), step < 32 ? 0 : step < 56 ? 1.0 / 3 : 1, 1e-4) << step;
  }
}

TEST(Solver, NoDemandGivesEdl) {
  const Curve curve = solve(Policy::kSps, 0.25, tail_of_constant(0));
  EXPECT_EQ(curve.k, 0);
  for (std::size_t step = 0; step < SPS_TABLE_STEPS; ++step) {
    EXPECT_EQ(share_at(curve, step), step < 48 ? 0 : 1) << step;
  }
}

TEST(Solver, EveryTableRisesAndHasAreaU) {
  std::mt19937 rng(1);
  std::uniform_real_distribution uniform;
  for (int round = 0; round < 500; ++round) {
    const double util = std::pow(uniform(rng), 3) * 0.95;
    Histogram histogram;
    for (int sample = round % 20; sample > 0; --sample) {
      histogram.add(uniform(rng) * 2 - 0.7);
    }
    for (const Policy policy : {Policy::kGps, Policy::kEdl, Policy::kSpsClassic, Policy::kSps}) {
      const Curve curve = solve(policy, util, histogram.tail());
      double area = 0;
      for (std::size_t step = 0; step < SPS_TABLE_STEPS; ++step) {
        ASSERT_LE(share_at(curve, step), 1);
        ASSERT_GE(share_at(curve, step), step > 0 ? share_at(curve, step - 1) : 0);
        area += share_at(curve, step) / SPS_TABLE_STEPS;
      }
      ASSERT_GE(area, util);
      ASSERT_LE(area, util + 1e-4);
    }
  }
}

}  // namespace
}  // namespace sps
