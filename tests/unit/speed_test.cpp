// SPDX-License-Identifier: GPL-2.0
// How the core weighs CPUs of different speeds, and what it asks of their governors.
#include <gtest/gtest.h>
#include <sps/appeal.h>
#include <sps/perf.h>

namespace sps {
namespace {

TEST(Appeal, MemoryGoesBeforeAWholeCoreAndThatBeforeSpeed) {
  EXPECT_GT(sps_appeal(true, false, 1), sps_appeal(false, true, SPS_ONE));
  EXPECT_GT(sps_appeal(true, true, 1), sps_appeal(true, false, SPS_ONE));
  EXPECT_GT(sps_appeal(true, true, SPS_ONE), sps_appeal(true, true, SPS_ONE / 2));
  EXPECT_EQ(sps_appeal(true, true, SPS_ONE), SPS_TOP_APPEAL);
}

TEST(Imbalance, ACpuTakesLoadInProportionToItsSpeed) {
  constexpr u64 kHog = 1 << 20;
  const auto hogs = [](u64 count, u32 speed) { return sps_burden{count * kHog, SPS_ONE, speed}; };
  EXPECT_EQ(sps_imbalance(hogs(2, SPS_ONE), hogs(2, SPS_ONE)), 0);
  EXPECT_GE(sps_imbalance(hogs(2, SPS_ONE), hogs(2, SPS_ONE / 2)), kHog);
  EXPECT_LT(sps_imbalance(hogs(1, SPS_ONE / 2), hogs(3, SPS_ONE)), kHog);
  EXPECT_GE(sps_imbalance(hogs(1, SPS_ONE / 2), hogs(4, SPS_ONE)), kHog);
}

// How many requests a CPU makes that has just come to want `level`, and wakes only when it must.
int requests(u32 old, u32 level, bool idle, u64 rate_ns) {
  sps_governor governor{};
  u64 now = SPS_SEC;
  sps_perf_ask(&governor, 0, old, rate_ns, now);
  int count = 0;
  for (now += SPS_USEC; now != SPS_NEVER && count < 100; ++count) {
    EXPECT_TRUE(sps_perf_ask(&governor, old, level, rate_ns, now));
    old = level;
    now = sps_perf_due(&governor, level, idle, rate_ns);
  }
  return count;
}

TEST(Perf, RequestsAreRepeatedAFewTimesAndOnlyForAGovernorThatListens) {
  for (const u64 rate_ns : {200 * SPS_USEC, 10 * SPS_MSEC, 100 * SPS_MSEC}) {
    EXPECT_EQ(requests(0, SPS_PERF_ONE, false, rate_ns), 1 + SPS_PERF_CLIMBS);
    EXPECT_EQ(requests(SPS_PERF_ONE, 0, true, rate_ns), 1 + SPS_PERF_DROPS);
    EXPECT_EQ(requests(SPS_PERF_STEP, 0, true, rate_ns), 1);
  }
  EXPECT_EQ(requests(0, SPS_PERF_ONE, false, 0), 1);
  EXPECT_EQ(requests(SPS_PERF_ONE, 0, true, 0), 1);
}

TEST(Perf, ABusyCpuAsksAgainAtEachUpdate) {
  sps_governor governor{};
  EXPECT_TRUE(sps_perf_ask(&governor, 0, 512, 0, SPS_SEC));
  EXPECT_FALSE(sps_perf_ask(&governor, 512, 512, 0, SPS_SEC + SPS_UPDATE_NS / 2));
  EXPECT_TRUE(sps_perf_ask(&governor, 512, 512, 0, SPS_SEC + SPS_UPDATE_NS));
}

TEST(Perf, EachWakeUpFromIoDoublesAFloorThatAPauseEnds) {
  sps_governor governor{};
  u64 now = SPS_SEC;
  for (const u32 level : {128, 256, 512, 1024, 1024}) {
    sps_woke_from_io(&governor, now += SPS_MSEC);
    EXPECT_EQ(sps_perf_level(&governor, 0, false, now), level);
  }
  now += SPS_UPDATE_NS;
  EXPECT_EQ(sps_perf_level(&governor, SPS_ONE / 4, false, now), 256);
  EXPECT_EQ(sps_perf_level(&governor, 0, true, now), SPS_PERF_ONE);
  sps_woke_from_io(&governor, now);
  EXPECT_EQ(sps_perf_level(&governor, 0, false, now), 128);
}

}  // namespace
}  // namespace sps
