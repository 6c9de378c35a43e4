// SPDX-License-Identifier: GPL-2.0
// How the RT share is delivered, reclaimed and overrun.
#include <gtest/gtest.h>

#include "unit/core.h"

namespace sps::test {
namespace {

TEST(Share, DeliveryStaysWithinOneQuantumOfTheFluidValue) {
  for (const u64 quantum_ns : {kMs, kMs / 4}) {
    Machine machine(exact_config(quantum_ns, false), table_of(Policy::kGps, 0.3),
                    {periodic(100 * kMs, 30 * kMs, 30 * kMs)});
    for (u64 now = 0; now < 95 * kMs; now += kMs / 7) {
      machine.run_until(now);
      ASSERT_NEAR(in_ms(machine.fate(0).ran_ns), 0.3 * in_ms(now), in_ms(quantum_ns));
    }
  }
}

TEST(Share, RtWorkThatDelaysOnlyBatchTasksIsIdleAllocation) {
  sps_config config = exact_config(kMs);
  config.batch_last = true;
  sps_ledger ledger{};
  ledger.plan.ready = 1;
  ledger.plan.share = SPS_ONE / 2;
  ledger.lag_ns = kMs;
  ASSERT_TRUE(sps_rt_due(&ledger, &config));
  EXPECT_EQ(sps_rt_level(&ledger, &config, true), SPS_RT);
  EXPECT_EQ(sps_rt_level(&ledger, &config, false), SPS_IDLE_ALLOCATION);

  ledger.lag_ns = 0;
  EXPECT_FALSE(sps_rt_due(&ledger, &config)) << "having caught up, it must not run ahead";
  ledger.plan.guard = true;
  EXPECT_EQ(sps_rt_level(&ledger, &config, false), SPS_RT);
}

TEST(Reclaim, AnAbsentNeighboursShareGoesToTsWork) {
  const auto served_by_half_time = [](bool reclaim) {
    // The first job of the neighbour ends just inside its budget, so it cannot be back for long.
    Machine machine(exact_config(kMs, true, reclaim), table_of(Policy::kPriority, 1),
                    {periodic(100 * kMs, 30 * kMs, 30 * kMs, 200 * kMs),
                     periodic(1000 * kMs, 200 * kMs, 199 * kMs)});
    machine.run_until(250 * kMs);
    return machine.fate(0).ran_ns;
  };
  EXPECT_EQ(served_by_half_time(false), 30 * kMs);
  EXPECT_EQ(served_by_half_time(true), 0);
}

TEST(Overrun, ASpinnerGetsWhatItStartedWithAndThenOnlyItsReservation) {
  Machine machine(exact_config(kMs), table_of(Policy::kPriority, 1),
                  {periodic(100 * kMs, 10 * kMs, 10 * SPS_SEC)});
  machine.run_until(100 * kMs);
  EXPECT_EQ(machine.fate(0).ran_ns, 20 * kMs) << "one more R a window";
  machine.run_until(2 * SPS_SEC);
  EXPECT_EQ(machine.fate(0).ran_ns, (20 + SPS_SAVED_WINDOWS / 2) * 10 * kMs);
}

TEST(Overrun, LargeJobsLiveOnWhatSmallOnesLeft) {
  // Of each 20 jobs, the last `large` need 19 ms and the others 7.
  const auto misses_with = [](u64 large) {
    const auto next = [large, job = u64{0}]() mutable {
      ++job;
      return Burst{(job - 1) * 100 * kMs, ((job - 1) % 20 < 20 - large ? 7 : 19) * kMs};
    };
    Machine machine(exact_config(kMs), table_of(Policy::kPriority, 1),
                    {{100 * kMs, 10 * kMs, next}});
    machine.run_until(20 * SPS_SEC);
    return machine.fate(0).misses;
  };
  EXPECT_EQ(misses_with(5), 0) << "they need R on average";
  EXPECT_GT(misses_with(6), 0);
}

TEST(Share, ALongWindowIsServedAsShortOnes) {
  for (const Policy policy : {Policy::kPriority, Policy::kEdl}) {
    Machine machine(exact_config(kMs), table_of(policy, 0.5),
                    {periodic(10 * SPS_SEC, 5 * SPS_SEC, 5 * SPS_SEC)});
    for (u64 now = 0; now <= 30 * SPS_SEC; now += 250 * kMs) {
      const u64 before_ns = machine.fate(0).ran_ns;
      machine.run_until(now);
      ASSERT_LT(machine.fate(0).ran_ns - before_ns, 250 * kMs) << in_ms(now);
    }
    EXPECT_EQ(machine.fate(0).jobs, 3);
    EXPECT_EQ(machine.fate(0).misses, 0);
    EXPECT_FALSE(machine.window(0).job.overran);
  }
}

}  // namespace
}  // namespace sps::test
