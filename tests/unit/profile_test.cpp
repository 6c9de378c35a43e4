// SPDX-License-Identifier: GPL-2.0
#include "model/profile.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

void feed(Profile& profile, int ticks, double util, Duration idle) {
  for (int tick = 0; tick < ticks; ++tick) {
    profile.complete(1, util);
    profile.elapse(100ms, idle);
  }
}

TEST(Profile, SubtractsIdleTimeAndFollowsAChangingLoad) {
  Profile profile(Policy::kSpsClassic);
  profile.add_window(1, 0.6);
  EXPECT_EQ(profile.tail().back(), 1);

  feed(profile, 100, 0.45, 15ms);
  EXPECT_GT(profile.tail()[kBins / 2 - 1], 0.99);
  EXPECT_LT(profile.tail()[kBins / 2], 0.01);

  feed(profile, 600, 0.45, 60ms);
  EXPECT_LT(profile.tail().front(), 0.01);
}

TEST(Profile, WithReclaimSubtractsNoIdleTimeAndForgetsSooner) {
  Profile profile(Policy::kSps);
  profile.add_window(1, 0.6);
  feed(profile, 100, 0.3, 60ms);
  EXPECT_NEAR(profile.idle(), 0.6, 1e-6);
  EXPECT_EQ(profile.tail()[kBins / 2 - 1], 1);
  EXPECT_EQ(profile.tail()[kBins / 2], 0);

  feed(profile, 100, 0, 60ms);
  EXPECT_LT(profile.tail().front(), 0.01);
}

TEST(Profile, AGroupCountsAsItsReservationUntilItsFirstJob) {
  Profile profile;
  profile.add_window(1, 0.3);
  profile.add_window(2, 0.3);
  profile.complete(1, 0);
  EXPECT_EQ(profile.tail()[kBins / 2 - 1], 1);
  EXPECT_EQ(profile.tail()[kBins / 2], 0);
}

}  // namespace
}  // namespace sps
