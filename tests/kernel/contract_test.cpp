// SPDX-License-Identifier: GPL-2.0
// What the kernel expects of a scheduler, and what it does not give on every version.
#include <sched.h>
#include <sys/eventfd.h>

#include <atomic>
#include <csignal>

#include "kernel/commands.h"
#include "kernel/hazards.h"
#include "kernel/sched_ext.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

using CountedContract = LoadedTest;
using SmpContract = LoadedTest;

TEST_F(CountedContract, TasksThatWaitByYieldingHandOverAtOnce) {
  const Mapping<std::atomic<int>> turn(1);
  for (int task = 0; task < 4; ++task) {
    spawn([&] {
      for (;; ++turn[0]) {
        while (turn[0] % 4 != task) {
          sched_yield();
        }
        burn(100us);
      }
    });
  }
  sleep_for(200ms);
  const int before = turn[0];
  sleep_for(1s);
  // Left to the tick, they would take 250 turns.
  EXPECT_GT(turn[0] - before, 2500);
}

TEST_F(CountedContract, ThePerformanceLevelFollowsTheLoadAndIsFullForAWindow) {
  const auto level_under = [](const Process& load) {
    sleep_for(500ms);
    const double level = status_value("/cpus/0/perf");
    load.signal(SIGKILL);
    return level;
  };
  const Periodic half(4ms);
  EXPECT_LT(level_under(spawn(pause)), 0.2);
  EXPECT_NEAR(level_under(spawn(half.burning(2ms))), 0.5, 0.2);
  EXPECT_EQ(level_under(spawn(spin)), 1);

  // A window is awake for a moment, on a CPU that has been idle.
  const Duration start = read_clock() + 1s;
  spawn(tagged("light", every(1s, 100ms)), [&] {
    sleep_until(start);
    spin();
  });
  sleep_until(start + 500us);
  EXPECT_EQ(status_value("/cpus/0/perf"), 1);
}

// Overwriting a timer's entry in its map takes the timer away.
TEST_F(CountedContract, ThePromiseHoldsWhenTheTimerFailsToStart) {
  start_agent({"--policy", "edl"});
  const Periodic program(10ms);
  spawn(tagged("audio", every(10ms, 2ms)), program.burning(1800us));
  output_of(build_path("tests/bin/bpftool") +
            " map update name sps_timers key 0 0 0 0 value 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0");
  start_flood();
  sleep_for(500ms);
  EXPECT_EQ(program.misses_in_next(200), 0);
  EXPECT_EQ(agent().err().find("perf event stands in") != std::string::npos, !is_preempt_rt());
}

TEST_F(CountedContract, TheShortestPeriodIsServedAndAShorterOneRefused) {
  const Duration period = shortest_period();
  const Periodic program(period);
  spawn(tagged("fast", every(period, period / 4)), program.burning(period / 10));
  start_flood();
  start_hogs(2);
  sleep_for(300ms);
  // On this slow CPU, one run of a per-CPU kernel thread can outlast the period.
  constexpr int kJobs = 4000;
  EXPECT_LE(program.misses_in_next(kJobs), kJobs / 200);
  EXPECT_TRUE(refused(
      shell(fmt::format("spsctl set fast --reservation 10% --period {}us", period / 1us - 1)),
      format_duration(period)));
}

using CountedReload = KernelTest;

TEST_F(CountedReload, TheOldSchedulerStaysWhileTheNewOneIsVerified) {
  const std::string config = "/tmp/reload.toml";
  save(config, "policy = 'gps'");
  start_agent({"--config", config});
  save(config, "policy = 'edl'");
  const std::size_t logged = agent().err().size();
  agent().signal(SIGHUP);
  const Referee referee;
  int looks = 0;
  int without = 0;
  ASSERT_TRUE(eventually(
      [&] {
        ++looks;
        without += read_file("/sys/kernel/sched_ext/state") == "enabled" ? 0 : 1;
        return agent().err().find("ready", logged) != std::string::npos;
      },
      60s));
  EXPECT_LT(without, looks / 10);
  EXPECT_EQ(ask_status().policy, "edl");
}

TEST_F(SmpContract, AHotplugLeavesTheSchedulerLoaded) {
  start_hogs(6);
  const auto loads = read_file("/sys/kernel/sched_ext/enable_seq");
  ASSERT_TRUE(loads);
  for (int turn = 0; turn < 10; ++turn) {
    set_online(1 + turn / 2 % 3, turn % 2 == 1);
    EXPECT_EQ(read_file("/sys/kernel/sched_ext/state"), "enabled");
    EXPECT_EQ(ask_status().cpus.size(), turn % 2 == 1 ? 4 : 3);
  }
  EXPECT_EQ(read_file("/sys/kernel/sched_ext/enable_seq"), loads);
}

// From Linux 7.1, a deadline server offers us 5% of such a CPU.
TEST_F(SmpContract, NoWorkIsFetchedToTakeTimeFromAFifoTask) {
  start_hogs(12);
  Process& fifo = spawn(spin);
  pin(fifo.pid(), {3});
  set_policy(fifo.pid(), SCHED_FIFO, 10);
  sleep_for(1s);
  const auto ours = [] {
    return status_value("/cpus/3/time_ns/batch") + status_value("/cpus/3/time_ns/ts");
  };
  const double before = ours();
  sleep_for(3s);
  EXPECT_LT(ours() - before, 30e6);
}

// While the kernel unloads a scheduler, all tasks take turns. Each call here overtakes the task
// whose turn is next. If that cost it its turn, RCU's thread would lose every one.
TEST_F(CountedContract, UnloadingEndsBesideACallerOfAFifoTask) {
  const Fd calls(eventfd(0, 0));
  start_hogs(1);
  const Process& server = spawn([&] {
    for (eventfd_t count = 0; eventfd_read(calls.get(), &count) == 0;) {
    }
  });
  set_policy(server.pid(), SCHED_FIFO, 10);
  const Duration start = read_clock();
  spawn([&] {
    while (read_clock() < start + 10s) {
      eventfd_write(calls.get(), 1);
    }
  });
  sleep_for(100ms);
  stop_agent();
  EXPECT_FALSE(loaded_scheduler());
  EXPECT_LT(read_clock() - start, 3s);
}

using TicklessContract = LoadedTest;

TEST_F(TicklessContract, SlicesEndOnACpuWithoutATick) {
  const std::array<Canary, 2> canaries;
  for (const Canary& canary : canaries) {
    pin(spawn(canary.body(0s)).pid(), {1});
    sleep_for(500ms);  // for the tick to stop
  }
  const Periodic program(40ms);
  pin(spawn(tagged("pinned", every(40ms, 20ms)), program.burning(5ms)).pid(), {1});
  sleep_for(2s);
  EXPECT_EQ(program.misses_in_next(25), 0);
  EXPECT_LT(std::ranges::min_element(canaries, {}, &Canary::seen)->wait(), 250ms);
  EXPECT_LT(canaries[0].longest_wait(), 250ms);
}

}  // namespace
}  // namespace sps::test
