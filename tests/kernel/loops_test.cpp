// SPDX-License-Identifier: GPL-2.0
// Programs of real shapes without terms, beside hogs: each loop is on time, holds about what it
// uses, and is served lazily unless that would slow it.
#include <fmt/format.h>
#include <sched.h>

#include <array>
#include <thread>

#include "kernel/cgroup.h"
#include "kernel/commands.h"

namespace sps::test {
namespace {

using testing::ContainsRegex;

constexpr Duration kSettlingTime = 5s;

class CountedLoops : public LoadedTest {
 protected:
  // As `spsctl run` would.
  void protect(const std::string& name, const std::function<void()>& body) {
    const ScratchCgroup& group = cgroup(name);
    ask_set(name, TermsText{"auto"}.parse());
    spawn(group, body);
  }

  // Starts a task with short jobs. The result measures their mean response over some time.
  std::function<Duration(Duration)> start_short_jobs() {
    spawn([&] {
      for (Duration release = read_clock();; ++responses_[0].count) {
        sleep_until(release += 7013us);
        burn(300us);
        responses_[0].sum += read_clock() - release;
      }
    });
    return [&](Duration duration) {
      responses_[0] = {};
      sleep_for(duration);
      return responses_[0].sum / std::max(responses_[0].count, 1);
    };
  }

  static void start_thread(const char* name, const std::function<void()>& body) {
    std::thread([=] {
      pthread_setname_np(pthread_self(), name);
      body();
    }).detach();
  }

  static std::array<int, 2> make_pipe() {
    std::array<int, 2> ends{};
    EXPECT_EQ(pipe(ends.data()), 0);
    return ends;
  }

 private:
  struct Responses {
    Duration sum;
    int count;
  };

  Mapping<Responses> responses_{1};
};

TEST_F(CountedLoops, EachHasItsOwnPeriodAndShortJobsHardlyNotice) {
  const auto mean_response = start_short_jobs();
  const Duration floor = mean_response(1s);
  const Periodic frames(13889us);
  const Periodic sound(2667us);
  start_hogs(8);
  protect("game", [&] {
    start_thread("sound", sound.burning(300us));
    start_thread("frames", frames.burning(3500us));
    pause();
  });
  sleep_for(kSettlingTime);
  const int misses = frames.misses() + sound.misses();
  EXPECT_LT(ratio(mean_response(3s), floor), 1.45);
  EXPECT_LE(frames.misses() + sound.misses() - misses, 1);
  EXPECT_TRUE(state_of("/game").misses_known);
  EXPECT_THAT(output_of("spsctl list"),
              testing::AllOf(ContainsRegex("\n  sound +ok +[0-9]+ Hz +auto:2.667ms"),
                             ContainsRegex("\n  frames +ok +[0-9.]+ Hz +auto:13.89ms")));
}

TEST_F(CountedLoops, AreGivenTermsByTheirThreadsNames) {
  const Periodic fast(2ms);
  const Periodic slow(50ms);
  spawn(cgroup("robot"), [&] {
    start_thread("servo", fast.burning(200us));
    start_thread("plan", slow.burning(10ms));
    pause();
  });
  const std::string advice = output_of("spsctl suggest robot --duration 2s");
  ASSERT_THAT(advice, ContainsRegex("--loop plan --period 50ms .* --loop servo --period 2ms "));
  output_of(advice.substr(advice.rfind("spsctl set")));
  start_hogs(8);
  start_flood();
  sleep_for(500ms);
  EXPECT_EQ(fast.misses_in_next(500) + slow.misses_in_next(20), 0);

  const std::string servo = "spsctl set robot --loop servo --period 2ms --reservation 1ms ";
  expect_refusal(servo + "--loop plan --period 50ms --reservation 25ms", 1, "most room");
  expect_refusal(servo + "--loop plan", 1, "needs its threads' names and a period");
  expect_refusal(servo + "--period 3ms", 2, "given twice");
  expect_refusal("spsctl set robot --early --loop plan", 2, "after the --loop");
  EXPECT_LT(state_of("/robot").util, 0.4);
}

TEST_F(CountedLoops, AThreadThatAJobStartsBelongsToItAndABusyOneDoesNot) {
  const Periodic frames(10ms);
  start_hogs(3);
  protect("game", [&] {
    start_thread("loader", spin);
    frames.run([] {
      std::thread([] { burn(500us); }).join();
      burn(2ms);
    });
  });
  sleep_for(400ms);
  const int while_searching = frames.misses();
  // Each of these requests holds up a job, at times between its thread's start and its end.
  for (int look = 0; look < 10; ++look) {
    sleep_for(200ms);
    EXPECT_EQ(state_of("/game").reservation.period, 10ms);
  }
  EXPECT_EQ(frames.misses_in_next(240), 0);
  EXPECT_LE(frames.misses() - while_searching, 3);
  EXPECT_LT(state_of("/game").loops.at(0).util, 0.4);
}

TEST_F(CountedLoops, OneThatSleepsForAFixedTimeKeepsItsPace) {
  const Mapping<int> rounds(1);
  start_hogs(8);
  protect("napper", [&] {
    for (;; ++rounds[0]) {
      burn(3ms);
      sleep_for(17ms);
    }
  });
  sleep_for(kSettlingTime);
  rounds[0] = 0;
  sleep_for(2s);
  EXPECT_GE(rounds[0], 98);
}

TEST_F(CountedLoops, APipelineIsOnTimeAsOneGroupOrAsThree) {
  constexpr Duration kFrame = 20ms;
  start_hogs(8);
  for (const bool apart : {false, true}) {
    const Mapping<int> on_time(1);
    const std::array pipes{make_pipe(), make_pipe()};
    const auto stage = [&](int index) {
      for (Duration release = read_clock();;) {
        if (index == 0) {
          sleep_until(release += kFrame);
        } else if (read(pipes[index - 1][0], &release, sizeof(release)) < 0) {
          return;
        }
        burn(2500us);
        if (index == 2) {
          on_time[0] += read_clock() <= release + kFrame ? 1 : 0;
        } else if (write(pipes[index][1], &release, sizeof(release)) < 0) {
          return;
        }
      }
    };
    std::list<Process> stages;
    for (int index = 0; index < 3; ++index) {
      const std::string name = fmt::format("stage{}", apart ? index : 9);
      if (apart || index == 0) {
        ask_set(cgroup(name).name(), TermsText{"auto"}.parse());
      }
      stages.emplace_back([&] {
        write_file(Cgroup::find(name).path() + "/cgroup.procs", "0");
        stage(index);
      });
    }
    sleep_for(kSettlingTime);
    on_time[0] = 0;
    sleep_for(150 * kFrame);
    EXPECT_GE(on_time[0], 149) << (apart ? "as three" : "as one");
  }
}

TEST_F(CountedLoops, TwelveStreamsThatPollFitAndHoldLittleMoreThanTheyUse) {
  for (int stream = 0; stream < 12; ++stream) {
    protect(fmt::format("stream{}", stream), [] {
      for (Duration due = read_clock();; due += 40ms) {
        while (read_clock() < due) {
          sleep_for(10ms);
        }
        burn(2ms);
      }
    });
  }
  sleep_for(kSettlingTime + 2s);
  const GroupList before = ask_list();
  const Duration start = read_clock();
  sleep_for(2s);
  const Duration elapsed = read_clock() - start;
  for (std::size_t i = 0; const GroupState& group : ask_list().groups) {
    const GroupState& earlier = before.groups.at(i++);
    EXPECT_NEAR(ratio(group.reservation.period, 40ms), 1, 0.03) << group.cgroup;
    EXPECT_LE(group.util, 1.6 * ratio(group.used - earlier.used, elapsed)) << group.cgroup;
    EXPECT_EQ(group.note, "") << group.cgroup;
    EXPECT_LE(group.overruns - earlier.overruns, 5) << group.cgroup;
  }
}

TEST_F(CountedLoops, WhatIsHeldForASearchGivesWayToARequest) {
  protect("first", spin);
  protect("second", spin);
  // A hog's trial is brief, and comes again.
  ASSERT_TRUE(eventually([] { return status_value("/cpus/0/util") > 0.4; }));
  EXPECT_EQ(state_of(tagged("real", every(10ms, 8500us))).state, "ok");
}

TEST_F(CountedLoops, AProgramThatNeverSleepsGetsItsFairShareAndIsNotCalledOk) {
  const Periodic side(20ms);
  start_hogs(4);
  protect("bench", [&] {
    start_thread("side", side.burning(200us));
    spin();
  });
  sleep_for(2s);
  EXPECT_NEAR(usage_of({"bench"}, 6s).front(), 0.22, 0.03);
  EXPECT_EQ(state_of("/bench").state, "partial");
  EXPECT_THAT(state_of("/bench").note, HasSubstr("hardly sleeps"));
}

TEST_F(CountedLoops, ALazyOneIsOnTimeBesideAnAudioServerInAHigherClass) {
  const Periodic server(5333us);
  const Periodic frames(20ms);
  spawn([&] {
    set_policy(0, SCHED_FIFO, 10);
    server.burning(1200us)();
  });
  spawn(tagged("player", every(20ms, 6500us)), frames.burning(6ms));
  start_flood();
  sleep_for(1s);
  EXPECT_EQ(frames.misses_in_next(200), 0);
}

TEST_F(CountedLoops, AJobThatWaitsAndEndsLateIsCountedAndRecordedAsOneMiss) {
  const Periodic loop(20ms);
  spawn(tagged("late", every(20ms, 6ms)), [&] {
    loop.run([&] {
      if (loop.jobs() % 5 == 4 && loop.jobs() > 20) {
        sleep_for(19ms);
      }
      burn(4ms);
    });
  });
  start_hogs(4);
  sleep_for(1s);
  // Misses, then the others, that had 4 ms.
  EXPECT_THAT(output_of("spsctl record --duration 3s | awk -F, '$4 > 3.6e6 && $4 < 4.6e6 "
                        "{ ++jobs[$6] } END { print jobs[1], jobs[0] }'"),
              testing::MatchesRegex("(29|3[01]) 1(1[7-9]|2[0-4])"));
  EXPECT_NEAR(static_cast<double>(state_of("/late").misses), loop.misses(), 2);
  EXPECT_TRUE(state_of("/late").misses_known);
}

}  // namespace
}  // namespace sps::test
