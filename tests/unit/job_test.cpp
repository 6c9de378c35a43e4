// SPDX-License-Identifier: GPL-2.0
// Finding jobs from wake-ups and sleeps.
#include <gtest/gtest.h>

#include "unit/core.h"

namespace sps::test {
namespace {

// A loop of 40 ms, and its counts.
struct Tracked {
  Tracked() { job.period_ns = job.span_ns = 40 * kMs; }

  sps_job job{};
  u32 jobs = 0;
  u32 misses = 0;

  void run(u64 wake_ns, u64 ns, u32 place = 1) {
    sps_report report{};
    const auto count = [&](bool reported) {
      jobs += reported ? report.new_jobs : 0;
      misses += reported ? report.new_misses : 0;
    };
    sps_job_wake(&job, wake_ns, place);
    for (u64 now = wake_ns; now < wake_ns + ns; now += kMs / 10) {
      count(sps_job_lapse(&job, now, &report));
      job.ran_ns += kMs / 10;
    }
    count(sps_job_sleep(&job, wake_ns + ns, &report));
  }
};

// Wakes at each of `wakes_ms` into each of 30 periods, for 2 ms.
sps_job job_after(const std::function<std::vector<u64>(u64 period)>& wakes_ms) {
  Tracked loop;
  for (u64 period = 0; period < 30; ++period) {
    for (const u64 wake_ms : wakes_ms(period)) {
      loop.run((period * 40 + wake_ms) * kMs, 2 * kMs);
    }
  }
  return loop.job;
}

TEST(JobDetection, CountsAJobThatWaitsAndEndsLateAsOneMiss) {
  for (const u64 wait_ms : {35, 37, 39}) {
    Tracked loop;
    for (u64 period = 0; period < 100; ++period) {
      const u64 release_ns = period * 40 * kMs;
      if (period >= 20 && period % 5 == 0) {
        loop.run(release_ns, kMs / 10);
        // It runs on into the next job.
        loop.run(release_ns + wait_ms * kMs, 16 * kMs, 2);
        ++period;
      } else {
        loop.run(release_ns, 8 * kMs);
      }
    }
    EXPECT_EQ(loop.jobs, 100) << wait_ms;
    EXPECT_EQ(loop.misses, 16) << wait_ms;
  }
}

TEST(JobDetection, TakesTheWakeUpThatWorksForTheRelease) {
  for (u64 working = 0; working < 4; ++working) {
    Tracked loop;
    for (u64 poll = 0; poll <= 400 + working; ++poll) {
      loop.run(poll * 10 * kMs, poll % 4 == working ? 3 * kMs : kMs / 10);
    }
    EXPECT_EQ(loop.job.release_ns, (400 + working) * 10 * kMs);
    EXPECT_NEAR(loop.jobs, 101, 2);
    EXPECT_EQ(loop.misses, 0);
  }
}

TEST(TakenTime, IsAllowedForUntilItIsForgotten) {
  sps_taken taken{};
  u64 now = 0;
  for (int spell = 0; spell < 2000; ++spell) {
    sps_taken_add(&taken, 2 * kMs, now += 10 * kMs);
  }
  EXPECT_FALSE(sps_taken_crowds_out(&taken, SPS_ONE * 3 / 4));
  EXPECT_TRUE(sps_taken_crowds_out(&taken, SPS_ONE * 9 / 10));
  EXPECT_GE(sps_taken_during(&taken, 5 * kMs, now), 2 * kMs);
  EXPECT_GE(sps_taken_during(&taken, 20 * kMs, now), 6 * kMs);
  EXPECT_LE(sps_taken_during(&taken, 20 * kMs, now), 12 * kMs);
  EXPECT_EQ(sps_taken_during(&taken, 20 * kMs, now + SPS_TAKEN_MEMORY_NS + 1), 0);
}

TEST(JobDetection, ForgetsAJumpInPhase) {
  const sps_job job =
      job_after([](u64 period) { return std::vector<u64>{period < 24 ? 0U : 15U}; });
  EXPECT_EQ(sps_job_due(&job), (30 * 40 + 15) * kMs);
}

TEST(JobDetection, AimsAtTheEarliestPhaseOfJitteredReleases) {
  const sps_job job = job_after([](u64 period) { return std::vector<u64>{period % 5}; });
  EXPECT_LE(sps_job_due(&job), 30 * 40 * kMs);
  EXPECT_GE(sps_job_due(&job), (30 * 40 - 4) * kMs);
}

TEST(JobDetection, LearnsHowLongAJobBlocks) {
  const sps_job job = job_after([](u64 /*period*/) { return std::vector<u64>{0, 12}; });
  EXPECT_EQ(job.release_ns, 29 * 40 * kMs);
  EXPECT_EQ(job.blocked_ns, 10 * kMs);
}

}  // namespace
}  // namespace sps::test
