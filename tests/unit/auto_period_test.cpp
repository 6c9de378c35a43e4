// SPDX-License-Identifier: GPL-2.0
// A period of 'auto': its terms, and following a simulated program.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <functional>
#include <random>

#include "agent/config.h"
#include "control/tag.h"
#include "model/period_follower.h"

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(AutoPeriodTerms, HoldNothingAtFirstUnlessTheyNameAPercentage) {
  const Terms open = parse_config("[[rule]]\nunit = 'a'\nperiod = 'Auto'", "f").rules.at(0).terms;
  EXPECT_TRUE(open.released());
  EXPECT_EQ(open.share(), 0.5);
  const Terms fixed = TermsText{"auto", "25%"}.parse();
  EXPECT_FALSE(fixed.released());
  EXPECT_FALSE(fixed.same_request(open));
  EXPECT_FALSE(fixed.same_request(TermsText{"10ms", "25%"}.parse()));
}

TEST(AutoPeriodTerms, KeepTheirPercentageThroughAnyNumberOfPeriodsAndRestarts) {
  const Terms first = TermsText{"auto", "33.3%"}.parse();
  Terms terms = first;
  std::mt19937 random(1);
  for (int change = 0; change < 1000; ++change) {
    terms = terms.at_period(1ms + Duration(random() % 20'000'000));
    const Tag tag = decode_tag(
        encode_tag({.reservation = terms.reservation, .auto_period = terms.auto_period}));
    terms = {tag.reservation, tag.goal, tag.service, tag.auto_period};
    ASSERT_TRUE(terms.same_request(first));
    ASSERT_LE(terms.reservation.load(), 0.333 + 1e-9);
    ASSERT_GE(terms.reservation.load(), 0.333 - 1e-6);
  }
}

TEST(AutoPeriodTerms, RefuseWhatNeedsAKnownPeriod) {
  const auto refuses = [](const TermsText& text, const char* cause) {
    EXPECT_THAT([&] { return text.parse(); }, ThrowsMessage<TermError>(HasSubstr(cause)));
  };
  refuses({"auto", "5ms"}, "'5ms' means nothing without a period");
  refuses({.period = "auto", .reservation = "", .max_reservation = "5ms"}, "means nothing");
  refuses({.period = "auto", .reservation = "", .deadline = "5ms"}, "a period that is known");
  EXPECT_THROW((Terms{.reservation = {250us, 250us, 50us}, .auto_period = AutoPeriod()}).check(),
               Error);
}

class FollowedProgram : public testing::Test {
 protected:
  using Phase = AutoPeriod::Phase;

  // One thread wakes after each `gap` and works for `cost`, beside others that use `busy` CPUs.
  // If it is `late`, it sleeps only while it holds time. With no `cost` there is no such thread.
  struct Program {
    std::function<Duration()> gap;
    Duration cost;
    double busy = 0;
    bool late = false;
    int waker = 0;
  };

  static Program steady(Duration period, Duration cost) {
    return {[period] { return period; }, cost};
  }

  // Returns the fraction of `duration` in which the program held time.
  double run(const Program& program, Duration duration) {
    Duration held{};
    for (const Duration end = now_ + duration; now_ < end; now_ += 100ms) {
      const bool holds = follower_.needs_time();
      held += holds ? 100ms : 0ms;
      for (; wake_ < now_; wake_ += program.gap()) {
        work_ += program.cost;
        if (program.cost > 0ms && (holds || !program.late)) {
          follower_.activity().add_sleep(1, wake_, wake_ + program.cost, work_, program.waker);
        }
      }
      others_ += scale(100ms, program.busy);
      follower_.update(now_, work_ + others_);
    }
    return ratio(held, duration);
  }

  [[nodiscard]] Duration period() const {
    return follower_.phase() == Phase::kFound ? found().period : 0ns;
  }
  [[nodiscard]] FoundPeriod found() const { return follower_.found().value_or(FoundPeriod()); }

  Duration now_ = 100s;
  Duration wake_ = now_;
  Duration work_{};
  Duration others_{};
  PeriodFollower follower_{now_};
};

TEST_F(FollowedProgram, ChangesItsRateToAMultipleAFractionOrAnyOther) {
  for (const Duration next : {16ms, 8ms, 32ms, 7ms, 1ms, 40ms}) {
    EXPECT_EQ(run(steady(next, next / 5), 2500ms), 1);
    EXPECT_EQ(period(), next);
    EXPECT_TRUE(found().threads.empty());
  }
}

TEST_F(FollowedProgram, ThatAClockDrivesIsFoundWithinTwentyJobsEvenIfSomeStartEarly) {
  int frame = 0;
  const auto every_fourth_early = [&] {
    return std::array{40ms, 40ms, 32ms, 48ms}.at(frame++ % 4);
  };
  run({every_fourth_early, 12ms}, 800ms);
  EXPECT_NEAR(ratio(period(), 40ms), 1, 0.01);
}

TEST_F(FollowedProgram, WithALongPeriodIsFoundInTheEndAndNotTakenForPaused) {
  run(steady(1s, 50ms), 45s);
  EXPECT_EQ(run(steady(1s, 50ms), 20s), 1);
  EXPECT_EQ(period(), 1s);
}

TEST_F(FollowedProgram, GivesItsTimeBackWhilePausedAndHasItAtOnceAfterwards) {
  run(steady(10ms, 2ms), 2s);
  run(steady(100ms, 20us), 1s);
  EXPECT_EQ(run(steady(100ms, 20us), 10s), 0);
  EXPECT_EQ(follower_.phase(), Phase::kPaused);
  run(steady(10ms, 2ms), 300ms);
  EXPECT_EQ(period(), 10ms);
}

TEST_F(FollowedProgram, ThatIsBehindIsFoundByATrialAndAHogGetsFewOfThose) {
  const Program hog{[] { return 100ms; }, 0ms, 0.2};
  run(hog, 3100ms);
  EXPECT_LT(run(hog, 10s), 0.13);
  Program late = steady(20ms, 6ms);
  late.late = true;
  run(late, 3s);
  EXPECT_EQ(period(), 20ms);
  run(hog, 300s);
  EXPECT_LT(run(hog, 300s), 0.01);
}

TEST_F(FollowedProgram, ThatIsBusyButSleepsGetsTimeToCatchUpAtFirstAndAfterARest) {
  std::mt19937 random(1);
  const auto at_random = [&] { return scale(40ms, std::exponential_distribution()(random)) + 1ms; };
  const Program behind{at_random, 100us, 0.7};
  EXPECT_EQ(run(behind, 19s), 1);
  run(behind, 2s);
  EXPECT_LT(run(behind, 30s), 0.13);

  EXPECT_LT(run({at_random, 100us}, 10s), 0.05);
  run(behind, 1s);
  EXPECT_EQ(run(behind, 2s), 1);
  run(steady(40ms, 12ms), 2s);
  EXPECT_EQ(period(), 40ms);
}

TEST_F(FollowedProgram, WithBusyThreadsHasThePeriodicOneNamed) {
  Program crowded = steady(10ms, 1ms);
  crowded.busy = 0.6;
  run(crowded, 2s);
  EXPECT_EQ(period(), 10ms);
  EXPECT_THAT(found().threads, testing::ElementsAre(1));
  EXPECT_EQ(found().longest_job, 1ms);
}

TEST_F(FollowedProgram, WhoseBusyThreadSetsThePaceHasNoPeriod) {
  Program decoding = steady(10ms, 1ms);
  decoding.busy = 0.6;
  decoding.waker = 2;
  run(decoding, 5s);
  EXPECT_EQ(follower_.phase(), Phase::kSearching);
}

TEST_F(FollowedProgram, ThatWakesAtRandomNeverGetsAPeriod) {
  std::mt19937 random(1);
  const Program program{
      [&] { return 600us + scale(20ms, std::exponential_distribution()(random)); }, 500us};
  run(program, 3100ms);
  EXPECT_EQ(run(program, 60s), 0);
}

}  // namespace
}  // namespace sps
