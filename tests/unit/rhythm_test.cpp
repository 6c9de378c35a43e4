// SPDX-License-Identifier: GPL-2.0
// Finding a period in wake-ups, as `spsctl suggest` does.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "model/reservation.h"
#include "model/service.h"
#include "model/thread_rhythm.h"
#include "unit/seeded.h"

namespace sps {
namespace {

using namespace std::literals;

class Rhythms : public Seeded {
 protected:
  // Bursts of `used`, for five seconds, each up to `jitter` late.
  void add(Duration period, Duration used, Duration phase = {}, Duration jitter = {}) {
    for (Duration start = 1s + phase; start < 6s; start += period) {
      bursts_.push_back({start + between({}, jitter), used});
    }
    std::ranges::sort(bursts_, {}, &Burst::start);
  }

  // What is proposed for the bursts so far, which are then forgotten.
  std::string advice() {
    const std::optional<Rhythm> rhythm = find_rhythm(std::exchange(bursts_, {}));
    return rhythm ? format_duration(propose(*rhythm, 0.01).reservation) + "/" +
                        format_duration(rhythm->period)
                  : "none";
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
  add(20ms, 4ms);
  bursts_.front() = {1s - 7ms, 8ms};
  bursts_.back().start += 9ms;
  EXPECT_EQ(advice(), "4.4ms/20ms") << "late at both ends";
  add(40ms, 5ms);
  for (std::size_t frame = 1; frame < bursts_.size(); frame += 4) {
    bursts_[frame].start -= 8ms;
  }
  EXPECT_EQ(advice(), "5.5ms/40ms") << "every fourth frame starts early";
}

TEST_F(Rhythms, AreExactFromAFewJobsOfWhichTwoAreLate) {
  for (int attempt = 0; attempt < 500; ++attempt) {
    bursts_.clear();
    for (int job = 0; job < 15; ++job) {
      bursts_.push_back({1s + job * 20ms + between({}, 20us), 4ms});
    }
    bursts_[0].start += between({}, 6ms);
    bursts_[1 + random_() % 14].start += between({}, 6ms);
    ASSERT_EQ(advice(), "4.4ms/20ms");
  }
}

TEST_F(Rhythms, AreNotFoundAboveTheLongestPeriod) {
  for (int job = 0; job < 30; ++job) {
    bursts_.push_back({job * (kMaxPeriod + 2s), 5ms});
  }
  EXPECT_EQ(advice(), "none");
}

TEST_F(Rhythms, AreBeyondDoubtOnlyIfKeptExactly) {
  add(500ms, 5ms);
  EXPECT_TRUE(is_beyond_doubt(bursts_, 500ms));
  EXPECT_FALSE(is_beyond_doubt(bursts_, 450ms));
  for (int attempt = 0; attempt < 2000; ++attempt) {
    for (std::size_t job = 1; job < bursts_.size(); ++job) {
      bursts_[job].start = bursts_[job - 1].start + between(250ms, 750ms);
    }
    ASSERT_FALSE(is_beyond_doubt(bursts_, (bursts_.back().start - bursts_.front().start) / 9));
  }
}

TEST_F(Rhythms, AreHardlyEverFoundInRandomWakeUps) {
  EXPECT_EQ(advice(), "none");
  int mistakes = 0;
  for (int round = 0; round < 300; ++round) {
    const Duration mean = between(2ms, 300ms);
    for (Duration start = 1s; start < 6s;) {
      bursts_.push_back({start, between(100us, 1ms)});
      start += round % 2 == 0 ? scale(mean, std::exponential_distribution()(random_))
                              : between({}, 2 * mean);
    }
    mistakes += advice() == "none" ? 0 : 1;
  }
  EXPECT_LE(mistakes, 2);
}

TEST_F(Rhythms, OfTheThreadThatAClockWakesComeFirstEvenIfItSkipsMostReleases) {
  std::map<int, ThreadHistory> threads;
  const auto finish = [&](int id, Duration asleep) {
    threads[id] = {std::exchange(bursts_, {}), asleep};
  };
  add(4ms, 3ms);
  finish(1, 1250ms);  // a busy worker
  add(100ms, 50us);
  finish(2, 5s);  // housekeeping
  add(40ms, 8ms, {}, 8ms);
  finish(3, 4s);  // a loop that naps
  add(10ms, 1ms, {}, 50us);
  std::erase_if(bursts_, [&](const Burst&) { return random_() % 3 != 0; });
  finish(4, 1s);
  for (Duration start = 1s; start < 6s; start += between(1ms, 30ms)) {
    bursts_.push_back({start, 1ms});
  }
  finish(5, 4s);

  std::string found;
  for (const auto& [id, rhythm] : find_periodic_threads(threads)) {
    found += fmt::format("{}: {}/{} ", id, format_duration(propose(rhythm, 0.01).reservation),
                         format_duration(rhythm.period));
  }
  EXPECT_EQ(found, "4: 1.1ms/10ms 3: 8.8ms/40ms 2: 55us/100ms ");
}

TEST(ThreadPatterns, AreAcceptedAndSelectTheNameThatTheyWereMadeFor) {
  for (const auto& [name, pattern] : {std::pair{"data-loop.0", "data-loop.0"},
                                      {"Tonmühle [1] ", "Tonmühle [1] "},
                                      {" a,b*", "?a?b?"},
                                      {"--early", "?-early"},
                                      {"dsp\x1b[2J\xc3", "dsp?[2J?"}}) {
    const Service service{pattern_for(name)};
    EXPECT_EQ(service.threads, pattern);
    EXPECT_NO_THROW(service.check());
    EXPECT_TRUE(service.selects(name)) << pattern;
  }
}

}  // namespace
}  // namespace sps
