// SPDX-License-Identifier: GPL-2.0
// Who gets how much: weights, floods, and programs that try to take more.
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <csignal>
#include <numeric>

#include "kernel/fixture.h"
#include "kernel/hazards.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

class Fairness : public LoadedTest {
 protected:
  // The CPU time of the first set of processes ÷ that of the second.
  static double advantage(std::vector<Process*> first, const std::vector<Process*>& second,
                          Duration duration) {
    const auto count = std::ssize(first);
    first.insert(first.end(), second.begin(), second.end());
    sleep_for(duration / 4);
    const std::vector<double> shares = shares_of(first, duration);
    return std::accumulate(shares.begin(), shares.begin() + count, 0.0) /
           std::accumulate(shares.begin() + count, shares.end(), 0.0);
  }

  void expect_shares_by_nice(int each, Duration duration, double tolerance) {
    const std::vector<Process*> plain = start_hogs(each);
    const std::vector<Process*> nice = start_hogs(each);
    for (const Process* hog : nice) {
      setpriority(PRIO_PROCESS, hog->pid(), 5);
    }
    EXPECT_NEAR(advantage(plain, nice, duration), 1024.0 / 335, tolerance);
  }

  // However many tasks each has, a gets 1/4, b/x gets 3/4 · 2/3 and b/y gets 3/4 · 1/3.
  void expect_shares_by_cpu_weight(Duration duration) {
    enable_controller("cpu");
    const ScratchCgroup& b = cgroup("b");
    b.write("cpu.weight", "300");
    b.write("cgroup.subtree_control", "+cpu");
    const ScratchCgroup& x = cgroup("b/x");
    x.write("cpu.weight", "200");
    const std::vector<Process*> in_a = start_hogs(cgroup("a"), 7);
    const std::vector<Process*> in_x = start_hogs(x, 4);
    const std::vector<Process*> in_y = start_hogs(cgroup("b/y"), 6);
    EXPECT_NEAR(advantage(in_x, in_a, duration), 2, 0.2);
    EXPECT_NEAR(advantage(in_y, in_a, duration), 1, 0.1);
  }
};

using CountedFairness = Fairness;
using SmpFairness = Fairness;

TEST_F(CountedFairness, BatchTasksShareByNice) { expect_shares_by_nice(2, 2s, 0.3); }

// The most even way to deal these ten tasks out to four CPUs gives 2.85. The bound is a share that
// is 3 points short.
TEST_F(SmpFairness, BatchTasksShareByNiceAcrossCpus) { expect_shares_by_nice(5, 6s, 0.45); }

TEST_F(SmpFairness, BatchTasksShareByHierarchicalWeight) { expect_shares_by_cpu_weight(4s); }

TEST_F(SmpFairness, ACpuThatIsOfflineKeepsNoneOfACgroupsWeight) {
  enable_controller("cpu");
  const ScratchCgroup& group = cgroup("group");
  const std::vector<Process*> ours = start_hogs(group, 1);
  const std::vector<Process*> theirs = start_hogs(cgroup("other"), 1);
  const Process& heavy = spawn(group, spin);
  pin(ours[0]->pid(), {0});
  pin(theirs[0]->pid(), {0});
  pin(heavy.pid(), {3});
  set_nice(heavy.pid(), -10);
  group.write("cpu.max", "1000 1000000");  // so that it is still queued when the CPU has gone
  sleep_for(200ms);
  set_online(3, false);
  heavy.signal(SIGKILL);
  group.write("cpu.max", "max");
  EXPECT_NEAR(advantage(ours, theirs, 2s), 1, 0.1);
  set_online(3, true);
}

TEST_F(CountedFairness, MicroSleepsDoNotMultiplyACgroupsWeight) {
  enable_controller("cpu");
  const ScratchCgroup& many = cgroup("many");
  std::vector<Process*> sleepers(6);
  std::ranges::generate(sleepers, [&] {
    return &spawn(many, [] {
      for (;; sleep_for(10us)) {
        burn(3ms);
      }
    });
  });
  EXPECT_NEAR(advantage(sleepers, start_hogs(cgroup("one"), 1), 3s), 1, 0.1);
}

// It is in credit and outranks the hog whenever it wakes, so it never waits in a queue.
TEST_F(CountedFairness, ANewWeightReachesATaskThatAlwaysGoesFirst) {
  enable_controller("cpu");
  start_hogs(cgroup("hog"), 1);
  const ScratchCgroup& light = cgroup("light");
  Process& napper = spawn(light, [] {
    for (;; sleep_for(600us)) {
      burn(300us);
    }
  });
  sleep_for(300ms);
  EXPECT_GT(share_of({&napper}, 500ms), 0.25);
  light.write("cpu.weight", "10");
  sleep_for(300ms);
  EXPECT_NEAR(share_of({&napper}, 1s), 10.0 / 110, 0.03);
}

// Each wakes the other and sleeps, so neither ever uses up a turn.
TEST_F(CountedFairness, AClientAndItsServerGetTheShareOfTheirCgroupInShortTurns) {
  enable_controller("cpu");
  const ScratchCgroup& pair = cgroup("pair");
  const std::array bells{Fd(eventfd(1, 0)), Fd(eventfd(0, 0))};
  std::vector<Process*> ends;
  for (const int end : {0, 1}) {
    ends.push_back(&spawn(pair, [&] {
      for (eventfd_t count = 0; eventfd_read(bells[end].get(), &count) == 0;) {
        burn(100us);
        eventfd_write(bells[1 - end].get(), 1);
      }
    }));
  }
  const ScratchCgroup& other = cgroup("other");
  EXPECT_NEAR(advantage(ends, start_hogs(other, 1), 2s), 1, 0.06);
  const Periodic light(10ms, 3ms);
  spawn(cgroup("light"), light.burning(100us));
  sleep_for(300ms);
  EXPECT_EQ(light.misses_in_next(100), 0);
}

TEST_F(CountedFairness, SchedIdleAndSchedBatchMeanWhatTheySay) {
  Process& idle = spawn(spin);
  set_policy(idle.pid(), SCHED_IDLE);
  EXPECT_GT(share_of({&idle}, 300ms), 0.95);
  start_hogs(1);
  sleep_for(200ms);
  EXPECT_LT(share_of({&idle}, 2s), bound(0.01, 0.02));

  // The same short jobs: an ordinary task preempts the hog for them, and SCHED_BATCH waits.
  const Periodic ordinary(7ms, 400us);
  const Periodic batch(11ms, 400us);
  spawn(ordinary.burning(100us));
  set_policy(spawn(batch.burning(100us)).pid(), SCHED_BATCH);
  sleep_for(1s);
  EXPECT_LT(ordinary.misses(), ordinary.jobs() / 10);
  // On PREEMPT_RT a thread runs the timers, and has displaced the hog by the time either wakes.
  EXPECT_EQ(batch.misses() > batch.jobs() / 2, !is_preempt_rt()) << batch.misses();
}

TEST_F(CountedFairness, AnIdleCgroupGetsOnlyWhatIsLeft) {
  enable_controller("cpu");
  const ScratchCgroup& group = cgroup("idle");
  group.write("cpu.idle", "1");
  const std::vector<Process*> idle = start_hogs(group, 2);
  EXPECT_GT(share_of(idle, 300ms), 0.95);
  start_hogs(1);
  sleep_for(200ms);
  EXPECT_LT(share_of(idle, 2s), bound(0.01, 0.02));
}

TEST_F(CountedFairness, HogsKeepTheirShareUnderAFloodOfShortJobs) {
  start_flood();
  const std::vector<Process*> hogs = start_hogs(2);
  sleep_for(1s);
  EXPECT_NEAR(share_of(hogs, 2s), 2.0 / 10, 0.02);
}

// The kernel ends a slice only on a tick, which is much longer than this budget.
TEST_F(CountedFairness, ATinyReservationDoesNotBuyAWholeTick) {
  enable_controller("cpu");
  const std::vector<Process*> hogs = start_hogs(cgroup("hogs"), 1);
  const ScratchCgroup& tiny = tagged("tiny", every(10ms, 100us));
  tiny.write("cpu.weight", "1");
  start_hogs(tiny, 1);
  sleep_for(300ms);
  EXPECT_GT(share_of(hogs, 2s), 0.9);
}

TEST_F(CountedFairness, ALightProgramMissesNothingUnderAFloodOfJobsLikeItsOwn) {
  for (int task = 0; task < 6; ++task) {
    spawn([] {
      for (;; sleep_for(3ms)) {
        burn(2ms);
      }
    });
  }
  const Periodic light(20ms);
  spawn(light.burning(2ms));
  sleep_for(1s);
  EXPECT_EQ(light.misses_in_next(100), 0);
}

// Beside an honest group and honest short jobs, a selfish program gets what it may and no more.
class CountedSelfish : public LoadedTest {
 protected:
  void SetUp() override {
    LoadedTest::SetUp();
    spawn(tagged("honest", every(40ms, 12ms)), honest_.burning(11500us));
    spawn(short_jobs_.burning(200us));
    hogs_ = start_hogs(3);
    sleep_for(300ms);
  }

  void TearDown() override {
    EXPECT_GT(honest_.jobs(), 50);
    EXPECT_EQ(honest_.misses(), 0);
    LoadedTest::TearDown();
  }

  const Periodic honest_{40ms};
  const Periodic short_jobs_{10ms, 2ms};
  std::vector<Process*> hogs_;
};

TEST_F(CountedSelfish, ATaggedSpinnerGetsItsReservationAndAFairShareOfTheRest) {
  const ScratchCgroup& group = tagged("spinner", every(50ms, 5ms));
  const double rest = 1 - 0.29 - 0.02 - 0.1;
  EXPECT_NEAR(share_of(start_hogs(group, 1), 3s), 0.1 + rest / 4, 0.025);
}

// The kernel stops and restarts a task for each change, without a context switch.
TEST_F(CountedSelfish, ASpinnerThatKeepsChangingItsSettingsGetsNoMore) {
  Process& spinner = spawn(tagged("spinner", every(20ms, 4ms)), [] {
    for (;;) {
      set_policy(0, SCHED_BATCH);
      set_policy(0, SCHED_OTHER);
    }
  });
  const double rest = 1 - 0.29 - 0.02 - 0.2;
  EXPECT_NEAR(share_of({&spinner}, 3s), 0.2 + rest / 4, 0.025);
}

// Each of its windows costs timers and switches, and the CPU is reserved up to the cap.
TEST_F(CountedSelfish, ASpinnerWithShortWindowsBreaksNoOtherPromise) {
  const ScratchCgroup& group = cgroup("spinner");
  start_hogs(group, 1);
  for (const Duration period : {4 * shortest_period(), 2 * shortest_period(), shortest_period()}) {
    tag(group.name(), every(period, period * 59 / 100 - every(period, 0s).overhead()));
    EXPECT_EQ(honest_.misses_in_next(40), 0) << format_duration(period);
  }
}

TEST_F(CountedSelfish, ThousandsOfWakeUpsAPeriodEarnNoMoreGuaranteedTime) {
  const ScratchCgroup& group = tagged("restless", every(500ms, 200ms));
  const Mapping<int> wakes(1);
  const Process& restless = spawn(group, [&] {
    prctl(PR_SET_TIMERSLACK, 1);
    for (;; ++wakes[0]) {
      burn(10us);
      sleep_for(20us);
    }
  });
  // CPU time alone would not show that the others get nothing but context switches.
  const Mapping<int> progress(1);
  spawn([&] {
    for (;; ++progress[0]) {
      asm volatile(".rept 2500; nop; .endr");  // 10 µs
    }
  });
  {
    const Referee referee;
    sleep_for(2s);
    restless.signal(SIGKILL);
  }
  EXPECT_GT(progress[0] * 10us, 2s / 100);
  EXPECT_GT(wakes[0], 4 * 1500);
  EXPECT_LE(state_of(group).guaranteed, 5 * 201ms);
}

TEST_F(CountedSelfish, AMicroSleeperIsJustAnotherHog) {
  Process& sleeper = spawn([] {
    for (;; sleep_for(10us)) {
      burn(900us);
    }
  });
  sleep_for(300ms);
  const int missed = short_jobs_.misses();
  EXPECT_LE(share_of({&sleeper}, 2s), 0.69 / 4 + 0.02);
  EXPECT_LE(short_jobs_.misses() - missed, 2);
}

TEST_F(CountedSelfish, AForkStormEarnsNoMoreGuaranteedTimeAndLeavesTheHogsTheirShare) {
  const Duration start = read_clock();
  const Mapping<int> forks(1);
  const ScratchCgroup& plain = cgroup("storm");
  const ScratchCgroup& reserved = tagged("tagged-storm", every(50ms, 5ms));
  for (int parent = 0; parent < 16; ++parent) {
    spawn(parent % 2 == 0 ? plain : reserved, [&] {
      for (;; ++forks[0]) {
        Process([] { burn(200us); }).wait();
      }
    });
  }
  EXPECT_GE(share_of(hogs_, 3s), 0.04);
  EXPECT_GT(forks[0], 100);
  const Duration guaranteed = state_of(reserved).guaranteed;
  EXPECT_LE(guaranteed, ((read_clock() - start) / 50ms + 2) * 5100us);
}

TEST_F(CountedSelfish, ForkingDoesNotShedAttainedService) {
  spawn(cgroup("relay"), [] {
    // Each generation works for a little, and hands over to a child.
    for (int generation = 0; generation < 2000; ++generation) {
      burn(3ms);
      if (fork() != 0) {
        return;
      }
    }
  });
  sleep_for(300ms);
  EXPECT_GE(share_of(hogs_, 2s), 0.69 * 3 / 4 * 0.8);
}

}  // namespace
}  // namespace sps::test
