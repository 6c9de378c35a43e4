// SPDX-License-Identifier: GPL-2.0
#include <gtest/gtest.h>
#include <sps/las.h>

#include <algorithm>
#include <map>
#include <random>

#include "model/solver.h"
#include "unit/machine.h"

namespace sps::test {
namespace {

constexpr u64 kMs = SPS_MSEC;

double in_ms(u64 ns) { return static_cast<double>(ns) / kMs; }

// No margin at all, so that the guard has to be exactly right.
sps_config exact_config(u64 quantum_ns, bool guard = true, bool reclaim = false) {
  return {quantum_ns, 0, 0, 0, 0, guard, reclaim, false};
}

Program periodic(u64 period_ns, u64 reservation_ns, u64 cost_ns, u64 phase_ns = 0) {
  return {period_ns, reservation_ns, [=, release_ns = phase_ns]() mutable {
            return Burst{std::exchange(release_ns, release_ns + period_ns), cost_ns};
          }};
}

sps_table table_of(Policy policy, double util) {
  return solve(policy, util, Histogram().tail()).table;
}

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

TEST(Window, TheNextBudgetRepaysALateStopOnlyWhereThereAreNoTimers) {
  for (const u64 lateness_ns : {u64{0}, kMs / 2}) {
    sps_config config = exact_config(kMs);
    config.lateness_ns = lateness_ns;
    sps_window window{};
    sps_window_init(&window, 10 * kMs, 10 * kMs, 2 * kMs);
    sps_window_open(&window, 0);
    sps_note_lateness(&window, &config, SPS_RT, 2 * kMs + kMs / 2);
    sps_window_open(&window, 10 * kMs);
    EXPECT_EQ(window.budget_ns, 2 * kMs - lateness_ns);
    sps_window_open(&window, 20 * kMs);
    EXPECT_EQ(window.budget_ns, 2 * kMs);
  }
}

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

  // Each share of the CPU goes to one program, or to one and then another.
  void draw_programs(u64 count) {
    u64 room = between(0, 1) == 0 ? 950 : between(100, 950);
    for (; count > 0 && room > 0; --count) {
      const u64 permille = count == 1 ? room : between(1, room / (count / 4 + 2) + 1);
      room -= permille;
      const u64 handover_ns = between(0, 2) == 0 ? between(1, kEnd) : 0;
      for (const u64 join_ns : {u64{0}, handover_ns}) {
        const u64 period_ns = between(2 * kMs, between(0, 1) == 0 ? 20 * kMs : 200 * kMs);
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
    ASSERT_LE(fate.ran_ns, 2 * (periods + 2) * (program.reservation_ns + 200));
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

TEST(List, KeepsItsOrderThroughAnyChanges) {
  std::vector<sps_window> windows(SPS_MAX_WINDOWS);
  const sps_pool pool{windows.data(), SPS_MAX_WINDOWS};
  sps_list list{};
  std::multimap<u64, u32> expected;
  std::mt19937 rng(1);
  for (int change = 0; change < 20'000; ++change) {
    const auto id = static_cast<u32>(1 + rng() % SPS_MAX_WINDOWS);
    sps_window& window = windows[id - 1];
    window.listed = !window.listed;
    if (window.listed) {
      window.key_ns = rng() % 1000;
      sps_list_insert(&list, &pool, id);
      expected.emplace(window.key_ns, id);
    } else {
      sps_list_remove(&list, &pool, id);
      expected.erase(std::find_if(expected.lower_bound(window.key_ns), expected.end(),
                                  [&](const auto& entry) { return entry.second == id; }));
    }
  }
  u32 id = sps_list_first(&list);
  for (const auto& entry : expected) {
    ASSERT_EQ(id, entry.second);
    id = sps_list_next(&windows[id - 1]);
  }
  EXPECT_EQ(id, 0);
}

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

TEST(Window, TheRestOfAJobThatBlocksIsDueWithThatJob) {
  sps_window window{};
  sps_window_init(&window, 80 * kMs, 80 * kMs, 20 * kMs);
  window.job.reported = true;
  sps_window_reopen(&window, 40 * kMs);
  EXPECT_EQ(window.deadline_ns, 120 * kMs) << "its jobs are not known to block";

  window.job.blocked_ns = 10 * kMs;
  sps_window_reopen(&window, 40 * kMs);
  EXPECT_EQ(window.deadline_ns, 80 * kMs);
  EXPECT_EQ(window.budget_ns, 10 * kMs);
}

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
