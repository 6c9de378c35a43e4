// SPDX-License-Identifier: GPL-2.0
// The fair share and cpu.max, as the core reckons them.
#include <gtest/gtest.h>

#include <numeric>
#include <random>

#include "model/weight.h"
#include "unit/fair_cpu.h"

namespace sps::test {
namespace {

constexpr u64 kNiceZero = 1024;

FairCpu::Task hog_in(u32 node, u64 weight = kNiceZero) { return {node, weight, SPS_SEC, SPS_SEC}; }

// Up to 8 cgroups, some of them limited, and up to 16 tasks that want from 0.25% to all of a CPU.
class RandomTree : public testing::TestWithParam<int> {
 protected:
  void SetUp() override {
    cgroups_ = static_cast<u32>(between(0, 8));
    for (u32 slot = 1; slot <= cgroups_; ++slot) {
      cpu_.add_cgroup(static_cast<u32>(between(0, slot - 1)), any_cpu_weight());
      if (between(0, 3) == 0) {
        cpu_.cgroup(slot).limit.quota_ns = between(1, 60) * SPS_MSEC;
      }
    }
    for (u64 count = between(2, 16); count > 0; --count) {
      const u64 steps = between(4, 400);
      cpu_.add_task(
          {.node = static_cast<u32>(between(0, cgroups_)),
           .weight = nice_weight(between(0, 1) == 0 ? 0 : static_cast<int>(between(0, 39)) - 20),
           .cost_ns = between(1, steps >> between(0, 2)) * FairCpu::kStepNs,
           .period_ns = steps * FairCpu::kStepNs,
           .release_ns = between(0, steps) * FairCpu::kStepNs});
    }
  }

  u64 between(u64 least, u64 most) { return least + random_() % (most - least + 1); }

  // A cpu.weight from 1 to 10000, in the kernel's units.
  u64 any_cpu_weight() { return between(1, 10'000 >> between(0, 10)) * kNiceZero / 100; }

  void expect_max_min_shares(u64 settle_ns) {
    cpu_.run_for(settle_ns);
    const std::vector<double> shares = cpu_.run_for(6 * SPS_SEC);
    const std::vector<double> exact = cpu_.max_min_shares();
    for (std::size_t task = 0; task < shares.size(); ++task) {
      EXPECT_NEAR(shares[task], exact[task], 0.015) << "task " << task;
    }
  }

  std::mt19937 random_{static_cast<unsigned>(GetParam())};
  FairCpu cpu_;
  u32 cgroups_ = 0;
};

TEST_P(RandomTree, EachTaskGetsItsWeightedMaxMinShare) { expect_max_min_shares(SPS_SEC); }

// Hogs, since another task would first work off what piled up while its weight was low.
TEST_P(RandomTree, SharesFollowWeightsThatChangeWhileHogsRun) {
  FairCpu hogs;
  for (u32 slot = 1; slot <= cgroups_; ++slot) {
    hogs.add_cgroup(cpu_.cgroup(slot).parent, cpu_.cgroup(slot).weight);
  }
  for (const FairCpu::Task& task : cpu_.tasks()) {
    hogs.add_task(hog_in(task.node, task.weight));
  }
  cpu_ = std::move(hogs);
  cpu_.run_for(SPS_SEC);
  for (u32 slot = 1; slot <= cgroups_; ++slot) {
    cpu_.cgroup(slot).weight = any_cpu_weight();
  }
  expect_max_min_shares(0);
}

INSTANTIATE_TEST_SUITE_P(, RandomTree, testing::Range(0, 60));

TEST(FairShare, AThousandTinyTasksAreHeldByTheirCgroup) {
  FairCpu cpu;
  cpu.add_task(hog_in(cpu.add_cgroup(0, 3 * kNiceZero)));
  const u32 many = cpu.add_cgroup(0, kNiceZero);
  for (u64 task = 0; task < 1000; ++task) {
    cpu.add_task({many, kNiceZero, FairCpu::kStepNs, 400 * SPS_MSEC, task * 400 * SPS_USEC});
  }
  EXPECT_NEAR(cpu.run_for(2 * SPS_SEC)[0], 0.75, 0.01);
}

TEST(FairShare, AShortJobWithinItsShareGoesBeforeHogsAndAFlood) {
  FairCpu cpu;
  const u32 busy = cpu.add_cgroup(0, kNiceZero);
  for (const u32 node : {0U, busy}) {
    cpu.add_task({node, kNiceZero, SPS_MSEC, (50 + node) * SPS_MSEC, node * 25 * SPS_MSEC});
  }
  cpu.add_task(hog_in(0));
  for (u64 task = 0; task < 8; ++task) {
    cpu.add_task({busy, kNiceZero, 2 * SPS_MSEC, 5 * SPS_MSEC, task * SPS_MSEC});
  }
  cpu.run_for(SPS_SEC);
  cpu.run_for(2 * SPS_SEC);
  EXPECT_LE(cpu.tasks()[0].longest_ns, 2 * SPS_MSEC);
  // In the flood's own cgroup it waits for that to have its turns, but not for the flood.
  EXPECT_LE(cpu.tasks()[1].longest_ns, 4 * SPS_MSEC);
}

TEST(FairShare, AShortJobGoesFirstThoughAHogKeepsItsCgroupAtItsShare) {
  FairCpu cpu;
  const u32 session = cpu.add_cgroup(cpu.add_cgroup(0, kNiceZero), kNiceZero);
  cpu.add_task({session, kNiceZero, 5 * SPS_MSEC, 50 * SPS_MSEC});
  cpu.add_task(hog_in(session));
  cpu.add_task(hog_in(cpu.add_cgroup(0, kNiceZero)));
  cpu.run_for(SPS_SEC);
  EXPECT_NEAR(cpu.run_for(2 * SPS_SEC)[2], 0.5, 0.01);
  EXPECT_EQ(cpu.tasks()[0].longest_ns, 5 * SPS_MSEC);
}

TEST(FairShare, ACgroupWithoutARivalRunsUpNoDebt) {
  const auto fair = std::make_unique<sps_fair>();
  sps_entity task{};
  sps_place(&fair->nodes[1].se, 0, SPS_NICE_0_WEIGHT, 0);
  sps_place(&task, 0, SPS_NICE_0_WEIGHT, 0);
  sps_fair_enqueue(fair.get(), 1, &task, 0);
  EXPECT_EQ(sps_fair_charge(fair.get(), 1, &task, SPS_SEC, false), 0);
  EXPECT_EQ(sps_fair_credit(fair.get(), 1, &task), SPS_IN_CREDIT);
}

TEST(FairShare, ALongSleepSavesUpOnlyABoundedCredit) {
  FairCpu cpu;
  cpu.add_task(hog_in(0));
  cpu.add_task({0, kNiceZero, SPS_SEC, SPS_SEC, 10 * SPS_SEC});
  cpu.run_for(10 * SPS_SEC);
  EXPECT_NEAR(cpu.run_for(100 * SPS_MSEC)[1], 0.3 + 0.7 / 2, 0.01);
}

TEST(FairShare, AChangeOfWeightOrClockMintsNoCreditAndForgivesNoDebt) {
  std::mt19937_64 random(1);
  for (const s64 start_ns : {-20'000'000, -1'000'000, 0, 1'000'000, 30'000'000}) {
    s64 lag_ns = start_ns;
    for (int change = 0; change < 1000; ++change) {
      const u64 clock = random();
      const u64 weight = nice_weight(static_cast<int>(random() % 40) - 20);
      sps_entity entity{};
      sps_place(&entity, clock, weight << SPS_WEIGHT_SHIFT, lag_ns);
      const s64 carried_ns = sps_lag_ns(&entity, clock);
      // Rounding takes less than 100 ns, and a change takes microseconds.
      ASSERT_LE(carried_ns, lag_ns + (lag_ns < 0 ? 100 : 0));
      lag_ns = carried_ns;
    }
  }
}

TEST(FairShare, ACgroupClaimsWeightOnACpuForAsLongAsItSavesUpThere) {
  const auto fair = std::make_unique<sps_fair>();
  sps_node& root = fair->nodes[0];
  sps_node& node = fair->nodes[1];
  sps_entity task{};
  sps_place(&task, 0, 3 * SPS_NICE_0_WEIGHT, 0);
  sps_place(&node.se, 0, SPS_NICE_0_WEIGHT, 0);
  sps_fair_enqueue(fair.get(), 0, &task, 0);
  sps_fair_enqueue(fair.get(), 1, &task, 0);
  EXPECT_EQ(sps_node_claim(fair.get(), &node, 0), task.weight);

  sps_fair_dequeue(fair.get(), 1, &task, 0);
  root.clock = SPS_CREDIT_NS - 1;
  EXPECT_EQ(sps_node_claim(fair.get(), &node, SPS_MSEC), task.weight);
  EXPECT_EQ(sps_node_claim(fair.get(), &node, SPS_NODE_LINGER_NS + 1), 0);
  root.clock = SPS_CREDIT_NS;
  EXPECT_EQ(sps_node_claim(fair.get(), &node, SPS_MSEC), 0);

  // Idle time is taken from nobody.
  root.clock = 0;
  sps_fair_dequeue(fair.get(), 0, &task, 0);
  EXPECT_EQ(sps_node_claim(fair.get(), &node, SPS_MSEC), 0);
}

TEST(FairShare, TheIdleCgroupsThatATaskMovesIntoTakeOnItsDebt) {
  // The top one is spared because it is busy, or because the task was in it already.
  for (const auto& [debt_ns, common] : {std::pair{-30'000'000, 0}, {0, 1}, {7'000'000, 1}}) {
    const auto fair = std::make_unique<sps_fair>();
    for (const u32 slot : {1, 2, 3}) {
      fair->nodes[slot].parent = slot - 1;
      sps_place(&fair->nodes[slot].se, 0, SPS_NICE_0_WEIGHT, SPS_CREDIT_NS);
    }
    fair->nodes[1].load = common == 0 ? SPS_NICE_0_WEIGHT : 0;
    sps_fair_enter(fair.get(), 3, common, debt_ns);
    const s64 owed_ns = std::max<s64>(debt_ns, SPS_TURN_NS);
    EXPECT_EQ(sps_lag_ns(&fair->nodes[3].se, 0), -owed_ns);
    EXPECT_EQ(sps_lag_ns(&fair->nodes[2].se, 0), -owed_ns);
    EXPECT_EQ(sps_lag_ns(&fair->nodes[1].se, 0), SPS_CREDIT_NS);
  }
}

TEST(FairShare, TheSurplusIsWhatTheBoundOnCreditHasCutOff) {
  constexpr u64 kStart = -5 * SPS_MSEC;  // the clock wraps
  sps_entity entity{};
  sps_place(&entity, kStart, 2 * SPS_NICE_0_WEIGHT, SPS_CREDIT_NS - 10 * SPS_MSEC);
  EXPECT_EQ(sps_surplus_ns(&entity, kStart, kStart + 5 * SPS_MSEC), 0);
  EXPECT_EQ(sps_surplus_ns(&entity, kStart, kStart + 8 * SPS_MSEC), 6 * SPS_MSEC);
  EXPECT_EQ(sps_surplus_ns(&entity, kStart + 7 * SPS_MSEC, kStart + 8 * SPS_MSEC), 2 * SPS_MSEC);
  EXPECT_EQ(sps_surplus_ns(&entity, kStart, kStart + 100'000 * SPS_SEC), SPS_SEC);
}

TEST(FairShare, TimeAloneIsNoDebtToARivalThatComesBeforeTheCharge) {
  const auto fair = std::make_unique<sps_fair>();
  sps_entity task{};
  sps_place(&task, 0, SPS_NICE_0_WEIGHT, 0);
  sps_place(&fair->nodes[1].se, 0, 3 << SPS_WEIGHT_SHIFT, 0);
  sps_fair_enqueue(fair.get(), 1, &task, 0);
  sps_fair_enqueue(fair.get(), 0, &task, 0);
  sps_fair_charge_alone(fair.get(), 1, &task, 3 * SPS_MSEC, true);
  sps_fair_charge(fair.get(), 1, &task, SPS_MSEC, true);
  EXPECT_NEAR(static_cast<double>(sps_lag_ns(&fair->nodes[1].se, fair->nodes[0].clock)), -1e6, 10);
}

TEST(CpuMax, HoldsOverAllCpusAndLetsEachHaveItsTurn) {
  for (const u64 quota_ms : {1, 20, 150, 350}) {
    const sps_limit limit{quota_ms * SPS_MSEC, 100 * SPS_MSEC, 0};
    sps_cgroup cgroup{};
    std::vector<u64> resume_ns(4);
    std::vector<double> ticks(4);
    for (u64 now = SPS_SEC; now < 101 * SPS_SEC; now += SPS_MSEC) {
      for (std::size_t cpu = 0; cpu < 4; ++cpu) {
        if (now >= resume_ns[cpu]) {
          ++ticks[cpu];
          resume_ns[cpu] = sps_cgroup_bill(&cgroup, &limit, SPS_MSEC, now + SPS_MSEC);
        }
      }
    }
    const auto allowed = static_cast<double>(1000 * quota_ms);
    EXPECT_NEAR(std::reduce(ticks.begin(), ticks.end()), allowed, allowed / 100);
    EXPECT_GT(std::ranges::min(ticks), allowed / 8);
  }
}

TEST(CpuMax, NoDebtThrottlesForAsLongAsTheWatchdogWaits) {
  const sps_limit limit{SPS_MSEC, SPS_SEC, 0};
  sps_cgroup cgroup{};
  EXPECT_EQ(sps_cgroup_bill(&cgroup, &limit, 60 * SPS_SEC, 5 * SPS_SEC),
            5 * SPS_SEC + SPS_MAX_THROTTLE_NS);
}

}  // namespace
}  // namespace sps::test
