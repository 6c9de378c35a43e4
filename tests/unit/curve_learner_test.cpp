// SPDX-License-Identifier: GPL-2.0
#include "model/curve_learner.h"

#include <gtest/gtest.h>

namespace sps {
namespace {

TEST(CurveLearner, SolvesAtOnceForAWindowAndLaterOnlyAfterAJob) {
  CurveLearner learner(Policy::kSpsClassic);
  learner.add_window(1, 0.5);
  EXPECT_NEAR(learner.curve().k, 0.5, 1e-6);
  EXPECT_FALSE(learner.update(CurveLearner::kInterval, {}));

  learner.complete(1, 0.25);
  EXPECT_NEAR(learner.curve().k, 0.5, 1e-6);
  EXPECT_TRUE(learner.update(CurveLearner::kInterval, {}));
  EXPECT_NEAR(learner.curve().k, 0.25 / (0.25 + 0.5), 1e-6);
}

TEST(CurveLearner, ForgetsTheIdleTimeWithItsLastWindow) {
  CurveLearner learner(Policy::kSpsClassic);
  learner.add_window(1, 0.5);
  learner.update(CurveLearner::kInterval, CurveLearner::kInterval);
  learner.add_window(2, 0.1);
  learner.remove_window(1);
  EXPECT_EQ(learner.profile().idle(), 1);

  learner.remove_window(2);
  EXPECT_EQ(learner.curve().table.steps[SPS_TABLE_STEPS - 1].share, 0);
  learner.add_window(3, 0.5);
  EXPECT_EQ(learner.profile().idle(), 0);
}

}  // namespace
}  // namespace sps
