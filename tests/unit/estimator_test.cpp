// SPDX-License-Identifier: GPL-2.0
// A period of 'auto': its terms, and following made-up programs.
#include "model/estimator.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "control/config.h"
#include "unit/seeded.h"

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;

TEST(AutoPeriodTerms, HoldNothingAtFirstUnlessTheyNameAPercentage) {
  const Request open =
      parse_config("[[rule]]\nunit = 'a'\nperiod = 'Auto'", "f").rules.at(0).request;
  EXPECT_THAT(Estimator(open, {}, {}).plans(), IsEmpty());
  EXPECT_EQ(open[0].share(), 0.5);
  const Terms fixed = TermsText{"auto", "25%"}.parse();
  EXPECT_EQ(Estimator({fixed}, {}, {}).plans().at(0).reservation.util(), 0.25);
  EXPECT_FALSE(fixed.same_request(open[0]));
  EXPECT_FALSE(fixed.same_request(TermsText{"10ms", "25%"}.parse()));
}

TEST(AutoReservationTerms, TakeNoAccountOfTheProgramsStart) {
  Estimator estimator({TermsText{"20ms", "auto"}.parse()}, {}, {});
  for (int job = 0; job < 50; ++job) {
    estimator.add_job(0, {.execution = job == 0 ? 9ms : 2ms});
    estimator.update(job * 20ms);
  }
  EXPECT_EQ(estimator.plans().at(0).reservation.time, 2200us);
}

TEST(AutoPeriodTerms, RefuseWhatNeedsAKnownPeriod) {
  const auto refuses = [](const TermsText& text, const char* cause) {
    EXPECT_THAT([&] { return text.parse(); }, ThrowsMessage<TermError>(HasSubstr(cause)));
  };
  refuses({"auto", "5ms"}, "'5ms' means nothing without a period");
  refuses({.period = "auto", .max_reservation = "5ms"}, "means nothing");
  refuses({.period = "auto", .deadline = "5ms"}, "a period that is known");
  EXPECT_THROW((Terms{.reservation = {250us, 250us, 50us}, .auto_period = true}).check(), Error);
}

TEST(ThreadPatterns, AreAcceptedAndSelectTheNameThatTheyWereMadeFor) {
  for (const auto& [name, pattern] : {std::pair{"data-loop.0", "data-loop.0"},
                                      {"Tonmühle [1] ", "Tonmühle [1] "},
                                      {" a,b*", "?a?b?"},
                                      {"--early", "?-early"},
                                      {"dsp\x1b[2J\xc3", "dsp?[2J?"}}) {
    Trace trace;
    trace.add({1, 1}, name);
    const Service service{patterns_for(trace, {1})};
    EXPECT_EQ(service.threads, pattern);
    EXPECT_NO_THROW(service.check());
    EXPECT_TRUE(service.selects(name)) << pattern;
  }
}

class FollowedProgram : public Seeded {
 protected:
  // Adds the runs that begin with a wake-up at its argument, and returns the time to the next.
  using Thread = std::function<Duration(Duration)>;

  void add(int id, Duration woke, Duration used, int cause = 0, unsigned flags = 0) {
    runs_.emplace(woke + used,
                  sps::Run{id, cause == 0 ? id : cause, woke, woke + used, used, flags});
  }

  Thread steady(int id, Duration period, Duration cost, Duration jitter = {}) {
    return [=, this](Duration now) {
      add(id, now + between({}, jitter), between(cost * 9 / 10, cost * 11 / 10));
      return period;
    };
  }

  Thread hog(int id) {
    return [=, this](Duration now) {
      add(id, now, 50ms, id, SPS_RUN_GOES_ON | SPS_RUN_BEHIND);
      return 50ms;
    };
  }

  // Returns the fraction of `duration` for which the program had a trial.
  double run(const std::vector<Thread>& threads, Duration duration) {
    std::vector<Duration> wakes(threads.size(), now_);
    Duration tried{};
    for (const Duration end = now_ + duration; now_ < end; estimator_.update(now_)) {
      tried += estimator_.trial_time() > 0ms ? 100ms : 0ms;
      now_ += 100ms;
      for (std::size_t i = 0; i < threads.size(); ++i) {
        while (wakes[i] < now_) {
          wakes[i] += threads[i](wakes[i]);
        }
      }
      for (; !runs_.empty() && runs_.begin()->first <= now_; runs_.erase(runs_.begin())) {
        estimator_.add_run(runs_.begin()->second, "thread", runs_.begin()->second.used);
      }
    }
    return ratio(tried, duration);
  }

  // "16ms 1,2 early", for each loop, from the shortest.
  [[nodiscard]] std::vector<std::string> loops() const {
    std::vector<LoopPlan> plans = estimator_.plans();
    std::ranges::sort(plans, {}, [](const LoopPlan& plan) { return plan.reservation.period; });
    std::vector<std::string> loops;
    loops.reserve(plans.size());
    for (const LoopPlan& plan : plans) {
      loops.push_back(fmt::format("{} {}{}", format_duration(plan.reservation.period),
                                  fmt::join(plan.members, ","),
                                  plan.service.early ? " early" : ""));
    }
    return loops;
  }

  [[nodiscard]] Duration time() const { return estimator_.plans().at(0).reservation.time; }

  Duration now_ = 100s;
  Estimator estimator_{{TermsText{"auto"}.parse()}, {}, now_};
  std::multimap<Duration, sps::Run> runs_;
};

TEST_F(FollowedProgram, ChangesItsRateToAMultipleAFractionOrAnyOther) {
  for (const Duration next : {16ms, 8ms, 32ms, 7ms, 1ms, 40ms}) {
    run({steady(1, next, next / 5)}, 2500ms);
    EXPECT_THAT(loops(), ElementsAre(format_duration(next) + " 1"));
    EXPECT_NEAR(ratio(time(), next / 5), 1.25, 0.15);
  }
}

TEST_F(FollowedProgram, HasALoopForEachThreadEvenIfTheirPeriodsAreHarmonics) {
  const std::vector robot{steady(1, 1ms, 100us), steady(2, 10ms, 1500us),
                          steady(3, 100ms, 10ms, 2ms)};
  run(robot, 15s);
  const std::vector<LoopPlan> settled = estimator_.plans();
  EXPECT_THAT(loops(), ElementsAre("1ms 1", "10ms 2", "100ms 3"));
  for (int second = 0; second < 10; ++second) {
    run(robot, 1s);
    ASSERT_EQ(estimator_.plans(), settled);
  }
}

TEST_F(FollowedProgram, HasTheThreadsThatAJobWakesOrStartsInItsLoopButNoBusyOne) {
  int next_id = 100;
  const Thread frames = [&](Duration now) {
    add(1, now, 1ms);
    add(2, now + 1ms, 2ms, 1);
    add(next_id++, now + 3ms, 1ms, 1, SPS_RUN_LAST);
    return 20ms;
  };
  run({frames, hog(3)}, 2s);
  EXPECT_THAT(loops(), ElementsAre("20ms 1,2"));
  EXPECT_EQ(time(), 4400us);
  ASSERT_NE(estimator_.busy_thread(), nullptr);
  EXPECT_EQ(estimator_.busy_thread()->runs.back().thread, 3);
}

TEST_F(FollowedProgram, IsServedEarlyOnlyIfItHandsWorkOn) {
  for (const Duration fed : {20us, 3000us}) {
    const Thread source = [&](Duration now) {
      add(1, now, 2ms);
      add(9, now + 2ms, fed, 1, SPS_RUN_FED);
      return 20ms;
    };
    run({source}, 2s);
    EXPECT_THAT(loops(), ElementsAre(fed < 1ms ? "20ms 1" : "20ms 1 early"));
  }
}

TEST_F(FollowedProgram, WithALongPeriodIsFoundInTheEndAndNotTakenForPaused) {
  run({steady(1, 1s, 50ms)}, 15s);
  for (int second = 0; second < 20; ++second) {
    run({steady(1, 1s, 50ms)}, 1s);
    ASSERT_THAT(loops(), ElementsAre("1s 1"));
  }
}

TEST_F(FollowedProgram, GivesItsTimeBackWhilePausedAndHasItAtOnceAfterwards) {
  run({steady(1, 10ms, 2ms)}, 2s);
  run({steady(1, 100ms, 20us)}, 1s);
  EXPECT_EQ(run({steady(1, 100ms, 20us)}, 10s), 0);
  EXPECT_EQ(estimator_.phase(), Estimator::Phase::kPaused);
  EXPECT_THAT(loops(), IsEmpty());
  run({steady(1, 10ms, 2ms)}, 200ms);
  EXPECT_THAT(loops(), ElementsAre("10ms 1"));
}

TEST_F(FollowedProgram, ThatIsBehindIsFoundByATrialAndAHogGetsFewOfThose) {
  EXPECT_LT(run({hog(1)}, 10s), 0.08);
  const Thread late = [&](Duration now) {
    const bool helped = estimator_.trial_time() > 0ms || !estimator_.plans().empty();
    add(1, now, helped ? 6ms : 20ms, 1, SPS_RUN_BEHIND | (helped ? 0 : SPS_RUN_GOES_ON));
    return 20ms;
  };
  run({late}, 5s);
  EXPECT_THAT(loops(), ElementsAre("20ms 1"));
  run({hog(1)}, 200s);
  EXPECT_LT(run({hog(1)}, 200s), 0.01);
  EXPECT_THAT(loops(), IsEmpty());
}

TEST_F(FollowedProgram, WithALongPeriodKeepsItsTrialUntilThatShows) {
  const Thread slow = [&](Duration now) {
    for (Duration part{}; part < 400ms; part += 50ms) {
      add(1, now + part, 50ms, 1, SPS_RUN_BEHIND | (part < 350ms ? SPS_RUN_GOES_ON : 0));
    }
    return 1s;
  };
  run({slow}, 2s);
  EXPECT_EQ(run({slow}, 7s), 1);
  run({slow}, 4s);
  EXPECT_THAT(loops(), ElementsAre("1s 1"));
}

TEST_F(FollowedProgram, ThatLoadsAndThenWaitsHasATrialAtOnceForAsLongAsItSleptForIt) {
  run({hog(1)}, 1s);
  run({}, 300ms);
  EXPECT_NEAR(run({hog(1)}, 1s), 0.65, 0.15);
  EXPECT_LT(run({hog(1)}, 20s), 0.05);
}

TEST_F(FollowedProgram, ThatSleepsButKeepsNoPeriodSoonGetsLittleMoreThanItsFairShare) {
  const Thread napper = [&](Duration now) {
    const Duration cost = between(1ms, 20ms);
    add(1, now, cost, 1, SPS_RUN_BEHIND);
    return cost + between({}, 20ms);
  };
  run({napper}, 10s);
  EXPECT_LT(run({napper}, 300s), 0.04);
}

TEST_F(FollowedProgram, HasItsBusyThreadBarredFromTheTrialOfOneThatSleeps) {
  const Thread struggling = [&](Duration now) {
    add(1, now, 3ms, 1, SPS_RUN_BEHIND);
    return between(4ms, 60ms);
  };
  EXPECT_EQ(run({struggling, hog(2)}, 500ms), 1);
  EXPECT_THAT(estimator_.trial().barred(), ElementsAre(2));
}

TEST_F(FollowedProgram, WhoseBusyThreadSetsThePaceHasNoPeriod) {
  const Thread reader = [&](Duration now) {
    add(1, now, 1ms, 2);
    return 10ms;
  };
  run({reader, hog(2)}, 5s);
  EXPECT_THAT(loops(), IsEmpty());
}

TEST_F(FollowedProgram, ThatWakesAtRandomOrOnlyPollsHoldsNothing) {
  const Thread at_random = [&](Duration now) {
    add(1, now, 500us);
    return 600us + scale(20ms, std::exponential_distribution()(random_));
  };
  run({}, 1s);
  for (int second = 0; second < 60; ++second) {
    ASSERT_EQ(run({at_random, steady(2, 10ms, 20us), steady(3, 500ms, 1ms)}, 1s), 0);
    ASSERT_THAT(loops(), IsEmpty());
  }
}

TEST_F(FollowedProgram, KeepsItsPercentageOrItsMaximumOverAllItsLoops) {
  for (const TermsText& text :
       {TermsText{"auto", "33.3%"}, TermsText{.period = "auto", .max_reservation = "33.3%"}}) {
    estimator_ = Estimator({text.parse()}, {}, now_);
    run({steady(1, 5333us, 1ms), steady(2, 16667us, 4ms)}, 2s);
    const std::vector<LoopPlan> plans = estimator_.plans();
    ASSERT_EQ(plans.size(), 2);
    const double held = plans[0].reservation.load() + plans[1].reservation.load();
    EXPECT_LE(held, 0.333 + 1e-9);
    EXPECT_GE(held, 0.333 - 1e-6);
  }
}

}  // namespace
}  // namespace sps
