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

TEST(Overrun, ASpinnerGetsOneMoreReservationAndNeverTheWholeCpu) {
  for (const auto& [reserved_ms, total_ms] : {std::pair<u64, u64>{10, 20}, {60, 80}}) {
    Machine machine(exact_config(kMs), table_of(Policy::kPriority, 1),
                    {periodic(100 * kMs, reserved_ms * kMs, SPS_SEC)});
    machine.run_until(SPS_SEC);
    EXPECT_EQ(machine.fate(0).ran_ns, 10 * total_ms * kMs);
  }
}

}  // namespace
}  // namespace sps::test
