// SPDX-License-Identifier: GPL-2.0
// Learning whom a thread waits for.
#include <gtest/gtest.h>
#include <sps/site.h>

namespace sps {
namespace {

class Sites : public testing::Test {
 protected:
  static constexpr u64 kPeriod = 10 * SPS_MSEC;
  static constexpr sps_site_key kTimer{1, 0};
  static constexpr sps_site_key kCall{3, 7};
  static constexpr s32 kServer = 42;

  // Returns whether the sleep counts as a wait.
  bool wake(sps_site_key place, s32 waker, u64 after_ns, bool on_loan = false) {
    return sps_site_wake(&sites_, place, {waker, on_loan}, kPeriod, now_ += after_ns);
  }

  s32 helper_at(sps_site_key place) { return sps_site_helper(&sites_, place); }

  sps_sites sites_{};
  u64 now_ = 0;
};

TEST_F(Sites, OneCallTeachesItsServerAndATimerHasNone) {
  EXPECT_FALSE(wake(kTimer, 0, kPeriod));
  EXPECT_EQ(helper_at(kCall), 0);
  EXPECT_TRUE(wake(kCall, kServer, kPeriod / 5));
  EXPECT_EQ(helper_at(kCall), kServer);
  EXPECT_EQ(helper_at(kTimer), 0);
}

TEST_F(Sites, EachDescriptorHasItsOwnServerAndANewOneBorrowsFromItsPath) {
  wake(kCall, kServer, 1);
  wake({kCall.path, 8}, kServer + 1, 1);
  EXPECT_EQ(helper_at(kCall), kServer);
  EXPECT_EQ(helper_at({kCall.path, 8}), kServer + 1);
  EXPECT_EQ(helper_at({kCall.path, 9}), kServer + 1);
}

TEST_F(Sites, AServerThatSetsTheBeatIsAClockAndNoHelper) {
  wake(kCall, kServer, kPeriod);
  for (int job = 0; job < 20; ++job) {
    EXPECT_FALSE(wake(kCall, kServer, job % 2 == 0 ? kPeriod * 21 / 20 : kPeriod * 19 / 20));
    EXPECT_EQ(helper_at(kCall), 0);
  }
}

TEST_F(Sites, AProgramThatCatchesUpKeepsItsHelper) {
  wake(kCall, kServer, 5 * kPeriod);
  for (int job = 1; job < 50; ++job) {
    EXPECT_TRUE(wake(kCall, kServer, job % 10 == 0 ? kPeriod / 5 : kPeriod * 49 / 50, true));
  }
  for (int job = 0; job < SPS_BEATS_TO_DOUBT; ++job) {
    wake(kCall, kServer, kPeriod, true);
  }
  EXPECT_EQ(helper_at(kCall), 0);
}

TEST_F(Sites, AnEventLoopThatAlsoRestsLendsOnlyAfterARunOfWaits) {
  wake(kCall, 0, kPeriod);
  for (int wait = 1; wait < SPS_WAITS_TO_TRUST; ++wait) {
    EXPECT_FALSE(wake(kCall, kServer, kPeriod / 10));
  }
  EXPECT_TRUE(wake(kCall, kServer, kPeriod / 10));
  wake(kCall, 0, kPeriod / 2);
  EXPECT_EQ(helper_at(kCall), 0);
}

TEST_F(Sites, TheOldestIsForgottenFirst) {
  for (s32 site = 1; site <= SPS_SITES + 1; ++site) {
    wake({static_cast<u32>(site), 0}, site, 1);
  }
  EXPECT_EQ(helper_at({1, 0}), 0);
  EXPECT_EQ(helper_at({2, 0}), 2);
  EXPECT_EQ(helper_at({SPS_SITES + 1, 0}), SPS_SITES + 1);
}

}  // namespace
}  // namespace sps
