// SPDX-License-Identifier: GPL-2.0
// Finding jobs from wake-ups and sleeps.
#include <gtest/gtest.h>

#include "unit/core.h"

namespace sps::test {
namespace {

// Wakes at each of `wakes_ms` into each of 30 periods of 40 ms, for 2 ms.
sps_job job_after(const std::function<std::vector<u64>(u64 period)>& wakes_ms) {
  sps_job job{};
  for (u64 period = 0; period < 30; ++period) {
    for (const u64 wake_ms : wakes_ms(period)) {
      sps_job_wake(&job, 40 * kMs, (period * 40 + wake_ms) * kMs);
      job.slept_ns = job.woke_ns + 2 * kMs;
    }
  }
  return job;
}

TEST(JobDetection, ForgetsAJumpInPhase) {
  const sps_job job =
      job_after([](u64 period) { return std::vector<u64>{period < 24 ? 0U : 15U}; });
  EXPECT_EQ(sps_job_due(&job, 40 * kMs), (30 * 40 + 15) * kMs);
}

TEST(JobDetection, AimsAtTheEarliestPhaseOfJitteredReleases) {
  const sps_job job = job_after([](u64 period) { return std::vector<u64>{period % 5}; });
  EXPECT_LE(sps_job_due(&job, 40 * kMs), 30 * 40 * kMs);
  EXPECT_GE(sps_job_due(&job, 40 * kMs), (30 * 40 - 4) * kMs);
}

TEST(JobDetection, LearnsHowLongAJobBlocks) {
  const sps_job job = job_after([](u64 /*period*/) { return std::vector<u64>{0, 12}; });
  EXPECT_EQ(job.release_ns, 29 * 40 * kMs);
  EXPECT_EQ(job.blocked_ns, 10 * kMs);
}

}  // namespace
}  // namespace sps::test
