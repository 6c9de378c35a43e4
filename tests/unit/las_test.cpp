// SPDX-License-Identifier: GPL-2.0
// Least attained service.
#include <gtest/gtest.h>
#include <sps/las.h>

#include "unit/core.h"

namespace sps::test {
namespace {

TEST(Las, MicroSleepsDoNotKeepATaskFromBecomingBatch) {
  u64 attained_ns = 0;
  for (int burst = 0; burst < 25; ++burst) {
    attained_ns = sps_las_slept(sps_las_ran(attained_ns, kMs), kMs / 20);
  }
  EXPECT_TRUE(sps_las_is_batch(attained_ns));
  EXPECT_EQ(sps_las_slept(sps_las_ran(attained_ns, 100 * SPS_SEC), 40 * kMs), 0);
}

TEST(Las, PreemptionHasHysteresisAndWaitingPaysOff) {
  const u64 now = SPS_SEC;
  const u64 newcomer = sps_las_key(0, now, now);
  EXPECT_FALSE(sps_las_preempts(newcomer, sps_las_key(kMs / 4, now - kMs / 4, now)));
  EXPECT_TRUE(sps_las_preempts(newcomer, sps_las_key(kMs, now - kMs, now)));
  EXPECT_FALSE(sps_las_preempts(newcomer, sps_las_key(kMs, now - 10 * kMs, now)));
  EXPECT_TRUE(sps_las_preempts(newcomer, sps_las_key(10 * kMs, 0, now)));
}

}  // namespace
}  // namespace sps::test
