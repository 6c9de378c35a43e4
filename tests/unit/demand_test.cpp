// SPDX-License-Identifier: GPL-2.0
// Automatic reservations.
#include "model/demand.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "unit/seeded.h"

namespace sps {
namespace {

using namespace std::literals;

// A saturated CPU: a group gets its reservation and no more, and late work piles up.
class Tuning : public Seeded {
 protected:
  static constexpr Duration kMost = 20ms;

  struct Spell {
    Duration mean_time{};
    int misses = 0;
    int changes = 0;
    int settled_after = 0;
  };

  Spell run(int jobs, const std::function<Duration(int)>& cost) {
    Spell spell;
    for (int job = 1; job <= jobs; ++job) {
      backlog_ += cost(job);
      const Duration done = std::min(backlog_, time_);
      backlog_ -= done;
      const bool missed = backlog_ > Duration::zero();
      spell.mean_time += time_ / jobs;
      missed ? demand_.add_miss(done) : demand_.add_job(done);
      spell.misses += missed ? 1 : 0;
      if (const Duration advice = job % 3 == 0 ? std::min(demand_.advise(time_), kMost) : time_;
          advice != time_) {
        time_ = advice;
        ++spell.changes;
        spell.settled_after = job;
      }
    }
    return spell;
  }

  Spell run_at(int jobs, Duration mean) {
    return run(jobs, [&](int) { return between(mean * 4 / 5, mean * 6 / 5); });
  }

  Demand demand_{0.01, false};
  Duration time_ = 10ms;
  Duration backlog_{};
};

TEST_F(Tuning, SettlesWithinAHundredJobsWhenDemandDoublesOrHalves) {
  for (const Duration mean : {3ms, 6ms, 3ms, 6ms, 12ms, 6ms}) {
    EXPECT_LT(run_at(100, mean).settled_after, 100);
    EXPECT_NEAR(ratio(time_, mean), 1.3, 0.15);
    const Spell steady = run_at(1000, mean);
    EXPECT_LE(steady.misses, 10);
    EXPECT_LE(steady.changes, 1);
  }
}

TEST_F(Tuning, RemembersRareLargeJobs) {
  const auto cost = [](int job) { return job % 40 == 0 ? 8ms : 2ms; };
  run(400, cost);
  const Spell steady = run(2000, cost);
  EXPECT_EQ(steady.misses, 0);
  EXPECT_EQ(steady.changes, 0);
  EXPECT_LT(time_, 10ms);
}

TEST_F(Tuning, TradesTimeForMissesAsItsTargetSays) {
  const auto cost = [&](int) { return scale(2ms, std::lognormal_distribution(0.0, 0.5)(random_)); };
  Duration stricter = 20ms;
  for (const double target : {0.002, 0.01, 0.05, 0.2}) {
    demand_ = Demand(target, false);
    run(2000, cost);
    const Spell spell = run(10'000, cost);
    const double rate = spell.misses / 10'000.0;
    EXPECT_LE(rate, target * 1.25) << target;
    EXPECT_GE(rate, target / 4) << target;
    EXPECT_LT(spell.mean_time, stricter);
    stricter = spell.mean_time;
  }
}

TEST_F(Tuning, IgnoresMissesThatTimeCannotCure) {
  for (int job = 0; job < 50; ++job) {
    demand_.add_miss(1ms);
    EXPECT_EQ(demand_.advise(time_), time_);
  }
}

TEST_F(Tuning, IsLeanUntilALargeJobIsDeniedItsOverrun) {
  demand_ = Demand(0.01, true);
  for (int job = 1; job <= 200; ++job) {
    demand_.add_job(job % 25 == 0 ? 6ms : 2ms);
    time_ = demand_.advise(time_);
  }
  EXPECT_EQ(time_, 3300us);
  demand_.add_miss(time_);
  EXPECT_GE(demand_.advise(time_), 6ms);
}

TEST(Demand, OneLargeJobAmongFewDoesNotDecide) {
  Demand demand(0.01, false);
  demand.add_job(6ms);
  for (int job = 0; job < 30; ++job) {
    demand.add_job(3ms);
  }
  EXPECT_EQ(demand.advise(10ms), 3300us);
}

TEST(Demand, GivesBackWhatItTookToCatchUpWithinAFewJobs) {
  Demand demand(0.01, true);
  for (int job = 0; job < 10; ++job) {
    demand.add_job(8ms);
  }
  Duration time = demand.advise({});
  for (int late = 0; late < 7; ++late) {
    demand.add_miss(time);
    time = demand.advise(time);
  }
  EXPECT_GT(time, 35ms);
  for (int job = 0; job < 4; ++job) {
    demand.add_job(8ms);
    time = demand.advise(time);
  }
  EXPECT_EQ(time, 11ms);
}

}  // namespace
}  // namespace sps
