// SPDX-License-Identifier: GPL-2.0
// Finding a period in bursts of work.
#include "model/rhythm.h"

#include <gtest/gtest.h>

#include "model/demand.h"
#include "model/reservation.h"
#include "unit/seeded.h"

namespace sps {
namespace {

using namespace std::literals;

class Rhythms : public Seeded {
 protected:
  void add_one(Duration start, Duration used) { bursts_.push_back({start, start + used, used}); }

  // Bursts of `used`, for five seconds, each up to `jitter` late.
  void add(Duration period, Duration used, Duration phase = {}, Duration jitter = {}) {
    for (Duration start = 1s + phase; start < 6s; start += period) {
      add_one(start + between({}, jitter), used);
    }
  }

  void shift(std::size_t index, Duration by) {
    bursts_[index].start += by;
    bursts_[index].end += by;
  }

  // What is proposed for the bursts so far, which are then forgotten.
  std::string advice() {
    const std::optional<Rhythm> rhythm = find_rhythm(join_bursts(std::exchange(bursts_, {})));
    if (!rhythm) {
      return "none";
    }
    std::vector<Duration> costs(rhythm->jobs.size());
    std::ranges::transform(rhythm->jobs, costs.begin(), &Burst::used);
    return format_duration(enough_for(costs, 0.01)) + "/" + format_duration(rhythm->period) +
           (rhythm->drifts == true ? " drifts" : "");
  }

  std::vector<Burst> bursts_;
};

TEST_F(Rhythms, AreFoundInProgramsOfManyShapes) {
  add(1ms, 100us);
  EXPECT_EQ(advice(), "110us/1ms");
  add(400ms, 100ms);
  EXPECT_EQ(advice(), "110ms/400ms");
  add(16'666'667ns, 3ms);
  EXPECT_EQ(advice(), "3.3ms/16.67ms");
  add(40ms, 5ms, {}, 8ms);
  EXPECT_EQ(advice(), "5.5ms/40ms") << "jitter";
  add(40ms, 3ms);
  add(40ms, 2ms, 12ms);
  EXPECT_EQ(advice(), "5.5ms/40ms") << "blocks part-way";
  add(40ms, 4600us, 1us);
  add(1ms, 10us);
  EXPECT_EQ(advice(), "5.5ms/40ms") << "a polling thread";
  add(40ms, 2ms);
  add(480ms, 8ms, 3ms);
  EXPECT_EQ(advice(), "11ms/40ms") << "key frames";
  add(40ms, 5ms);
  std::erase_if(bursts_, [&](const Burst&) { return random_() % 10 == 0; });
  EXPECT_EQ(advice(), "5.5ms/40ms") << "skipped frames";
  add(40ms, 5ms);
  for (std::size_t frame = 1; frame < bursts_.size(); frame += 4) {
    shift(frame, -8ms);
  }
  EXPECT_EQ(advice(), "5.5ms/40ms") << "every fourth frame starts early";
}

TEST_F(Rhythms, AreThoseOfTheWorkAndNotOfThePolls) {
  for (const Duration period : {16'667us, 33'333us, 40'000us, 100'000us}) {
    for (Duration now = 1s, due = now; now < 6s; now = bursts_.back().end + 10ms) {
      add_one(now, now >= due ? 2ms : 30us);
      due += now >= due ? period : 0us;
    }
    const Rhythm rhythm = find_rhythm(std::exchange(bursts_, {})).value_or(Rhythm());
    EXPECT_NEAR(ratio(rhythm.period, period), 1, 0.005) << format_duration(period);
    EXPECT_NE(rhythm.drifts, true) << format_duration(period);
  }
}

TEST_F(Rhythms, DriftIfALaterEndPutsOffTheNextJob) {
  for (Duration now = 1s; now < 6s; now = bursts_.back().end + 12ms) {
    bursts_.push_back({now, now + between(4ms, 9ms), 4ms});
  }
  EXPECT_EQ(advice(), "4.4ms/16ms drifts");
  for (Duration now = 1s; now < 6s; now += 16ms) {
    bursts_.push_back({now, now + between(4ms, 9ms), 4ms});
  }
  EXPECT_EQ(advice(), "4.4ms/16ms");
}

TEST_F(Rhythms, AreExactFromAFewJobsOfWhichTwoAreLate) {
  for (int attempt = 0; attempt < 500; ++attempt) {
    for (int job = 0; job < 18; ++job) {
      add_one(1s + job * 20ms + between({}, 20us), 4ms);
    }
    shift(0, between({}, 6ms));
    shift(1 + random_() % 17, between({}, 6ms));
    ASSERT_EQ(advice(), "4.4ms/20ms");
  }
}

TEST_F(Rhythms, AreNotFoundAboveTheLongestPeriod) {
  for (int job = 0; job < 30; ++job) {
    add_one(job * (kMaxPeriod + 2s), 5ms);
  }
  EXPECT_EQ(advice(), "none");
}

TEST_F(Rhythms, AreNotFoundInRandomWakeUps) {
  EXPECT_EQ(advice(), "none");
  for (int round = 0; round < 300; ++round) {
    const Duration mean = between(2ms, 300ms);
    for (Duration start = 1s; start < 6s;) {
      add_one(start, between(100us, 1ms));
      start += round % 2 == 0 ? scale(mean, std::exponential_distribution()(random_))
                              : between({}, 2 * mean);
    }
    ASSERT_EQ(advice(), "none") << round;
  }
}

}  // namespace
}  // namespace sps
