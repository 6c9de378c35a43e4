// SPDX-License-Identifier: GPL-2.0
// No admitted set of groups breaks a reservation.
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "unit/core.h"

namespace sps::test {
namespace {

// Lemma 3.2.1 of the dissertation says that this cannot miss.
u64 misses_in_counterexample(bool guard) {
  // 1/4 up to phase 14/15, which lies 11/15 of the way through step 59.
  std::array<u32, SPS_TABLE_STEPS> shares{};
  shares.fill(SPS_ONE);
  std::fill_n(shares.begin(), 59, SPS_ONE / 4);
  shares[59] = static_cast<u32>(sps_ratio(11 + 4 * 4, 15 * 4));

  Machine machine(exact_config(kMs / 100, guard), make_table(shares),
                  {periodic(20 * kMs, 2 * kMs, 2 * kMs), periodic(30 * kMs, 6 * kMs, 6 * kMs)});
  machine.run_until(60 * kMs);
  const u64 short_ns = 18 * kMs - machine.fate(0).ran_ns - machine.fate(1).ran_ns;
  EXPECT_NEAR(in_ms(short_ns), guard ? 0 : 0.75, 0.03);
  machine.run_until(80 * kMs);
  return machine.fate(0).misses + machine.fate(1).misses;
}

TEST(Guard, TheCounterexampleMissesWithoutIt) { EXPECT_GT(misses_in_counterexample(false), 0); }

TEST(Guard, TheCounterexampleHoldsWithIt) { EXPECT_EQ(misses_in_counterexample(true), 0); }

class GuardProperty : public testing::TestWithParam<unsigned> {
 protected:
  u64 between(u64 least, u64 most) { return std::uniform_int_distribution(least, most)(rng_); }

  // Any staircase that does not descend, even one with too little area.
  sps_table any_table() {
    std::array<u32, SPS_TABLE_STEPS> shares{};
    const u64 zeros = between(0, SPS_TABLE_STEPS);
    const u64 most = between(0, 2 * SPS_ONE);
    std::generate(shares.begin() + static_cast<int>(zeros), shares.end(),
                  [&] { return sps_min(between(0, most), SPS_ONE); });
    std::ranges::sort(shares);
    return make_table(shares);
  }

  // Keeps its side of the bargain: releases a period or more apart, jobs of R or less.
  Program honest(u64 period_ns, u64 reservation_ns, u64 from_ns) {
    const bool sporadic = between(0, 2) == 0;
    const u64 least_ns = between(0, 2) == 0 ? 1 : reservation_ns;
    return {period_ns, reservation_ns,
            [=, this, release_ns = from_ns + between(0, period_ns)]() mutable {
              const Burst job{release_ns, between(least_ns, reservation_ns)};
              release_ns += period_ns + (sporadic ? between(0, period_ns) : 0);
              return job;
            }};
  }

  // Wakes when it likes, for as long as it likes.
  Program selfish(u64 period_ns, u64 reservation_ns, u64 from_ns) {
    const u64 gap_ns = period_ns >> between(0, 5);
    const u64 cost_ns = (4 * reservation_ns >> between(0, 7)) + 1;
    return {period_ns, reservation_ns, [=, this, release_ns = from_ns]() mutable {
              release_ns += between(1, 2 * gap_ns);
              return Burst{release_ns, between(1, cost_ns)};
            }};
  }

  static constexpr u64 kEnd = 1500 * kMs;
  static constexpr std::array kLongestPeriods{20 * kMs, 200 * kMs, 700 * kMs};

  // Each share of the CPU goes to one program, or to one and then another.
  void draw_programs(u64 count) {
    u64 room = between(0, 1) == 0 ? 950 : between(100, 950);
    for (; count > 0 && room > 0; --count) {
      const u64 permille = count == 1 ? room : between(1, room / (count / 4 + 2) + 1);
      room -= permille;
      const u64 handover_ns = between(0, 2) == 0 ? between(1, kEnd) : 0;
      for (const u64 join_ns : {u64{0}, handover_ns}) {
        const u64 period_ns = between(2 * kMs, kLongestPeriods.at(between(0, 2)));
        const u64 reservation_ns = period_ns * permille / 1000;
        honest_.push_back(between(0, 3) > 0);
        programs_.push_back(honest_.back() ? honest(period_ns, reservation_ns, join_ns)
                                           : selfish(period_ns, reservation_ns, join_ns));
        programs_.back().join_ns = join_ns;
        if (join_ns == handover_ns) {
          break;
        }
        programs_.back().leave_ns = handover_ns;
      }
    }
  }

  void expect_promises_kept(u64 count);

  std::mt19937_64 rng_{GetParam()};
  std::vector<Program> programs_;
  std::vector<bool> honest_;
};

void GuardProperty::expect_promises_kept(u64 count) {
  programs_.clear();
  honest_.clear();
  draw_programs(count);
  // The margin is for rounding alone.
  sps_config config = exact_config(between(kMs / 4, 4 * kMs), true, between(0, 1) == 0);
  config.margin_ns = 100;
  Machine machine(config, any_table(), programs_);
  for (u64 now = 0; now < kEnd; now += between(1, 200 * kMs)) {
    machine.run_until(now);
    machine.set_table(any_table());
  }
  machine.run_until(kEnd);

  for (std::size_t i = 0; i < programs_.size(); ++i) {
    SCOPED_TRACE(testing::Message() << "program " << i);
    const Program& program = programs_[i];
    const Fate& fate = machine.fate(i);
    const u64 periods = (sps_min(program.leave_ns, kEnd) - program.join_ns) / program.period_ns;
    ASSERT_LE(fate.guaranteed_ns, (periods + 2) * (program.reservation_ns + 200));
    ASSERT_LE(fate.ran_ns, (periods + 2 + SPS_SAVED_WINDOWS / 2) * (program.reservation_ns + 200));
    if (honest_[i]) {
      ASSERT_EQ(fate.misses, 0);
      ASSERT_GE(fate.jobs + 2, program.join_ns == 0 ? periods / 2 : 0);
    }
  }
}

TEST_P(GuardProperty, NoAdmittedSetBreaksAReservation) {
  for (int round = 0; round < 100; ++round) {
    ASSERT_NO_FATAL_FAILURE(expect_promises_kept(between(1, 8))) << "round " << round;
  }
}

TEST_P(GuardProperty, NorDoesOneOnABusyLedger) {
  for (int round = 0; round < 2; ++round) {
    ASSERT_NO_FATAL_FAILURE(expect_promises_kept(SPS_BUSY_WINDOWS + between(1, 64)))
        << "round " << round;
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, GuardProperty, testing::Range(1U, 7U));

}  // namespace
}  // namespace sps::test
