// SPDX-License-Identifier: GPL-2.0
// Whatever the load, the scheduler stays, every task gets to run, and the kernel log stays clean.
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <csignal>

#include "kernel/files.h"
#include "kernel/fixture.h"
#include "kernel/hazards.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

class SmpHazard : public LoadedTest, public testing::WithParamInterface<Hazard> {};

TEST_P(SmpHazard, StallsNobody) {
  const Periodic program(500ms);
  spawn(tagged("bystander", every(500ms, 250ms)), program.burning(150ms));
  const std::array<Canary, 5> canaries;
  for (int cpu = 0; cpu < 4; ++cpu) {
    pin(spawn(canaries[cpu].body(10ms)).pid(), {cpu});
  }
  spawn(canaries[4].body(0s));

  const ScratchCgroup& home = cgroup("hazard");
  Process& load = spawn(home, [&] { GetParam().run(home); });
  sleep_for(4s);
  EXPECT_TRUE(load.running());
  clean_up_after_hazard(home);

  for (const Canary& canary : canaries) {
    EXPECT_LT(canary.longest_wait(), 3s);
  }
  EXPECT_GE(program.jobs(), 6);
  if (!GetParam().takes_cpus) {
    EXPECT_EQ(program.misses(), 0);
  }
}

INSTANTIATE_TEST_SUITE_P(, SmpHazard, testing::ValuesIn(hazards().begin(), hazards().end()),
                         [](const auto& each) { return each.param.name; });

using SmpSafety = LoadedTest;
using CountedSafety = LoadedTest;

// A token goes round the CPUs, which have nothing else to wake them after a missed kick.
TEST_F(SmpSafety, PinnedSleepersWakeOnAnIdleMachine) {
  std::array<Fd, 4> bells;
  std::ranges::generate(bells, [] { return Fd(eventfd(0, 0)); });
  const Canary token;
  for (int cpu = 0; cpu < 4; ++cpu) {
    spawn([&] {
      pin(0, {cpu});
      for (eventfd_t hops = 0; eventfd_read(bells[cpu].get(), &hops) == 0;) {
        token.look();
        // So that it finds CPUs on their way to idle, and CPUs long idle.
        burn(hops % 23 * 20us);
        eventfd_write(bells[(cpu + 1 + hops % 3) % 4].get(), hops + 1);
      }
    });
  }
  eventfd_write(bells[0].get(), 1);
  sleep_for(4s);
  EXPECT_LT(token.longest_wait(), 500ms);
}

TEST_F(SmpSafety, TasksLeaveACpuThatAFifoSpinnerKeeps) {
  const std::array<Canary, 12> canaries;
  for (const Canary& canary : canaries) {
    spawn(canary.body(0s));
  }
  sleep_for(500ms);
  spawn([] { steal_cpu(1, 1h, 0s); });
  sleep_for(4s);
  for (const Canary& canary : canaries) {
    EXPECT_LT(canary.longest_wait(), 2s);
  }
}

// The group's window on CPU 0 is always about to be due, but its thread runs on CPU 1.
TEST_F(SmpSafety, AWindowWithoutAThreadHoldsUpNoRescue) {
  const ScratchCgroup& group = tagged("split", every(short_period(), short_period() * 6 / 5));
  ASSERT_EQ(state_of(group).cpus, (CpuSet{0, 1}));
  agent().signal(SIGSTOP);  // or it would move the group
  pin(spawn(group, spin).pid(), {1});
  const Process& idler = spawn(spin);
  const pid_t hog = spawn(spin).pid();
  pin(idler.pid(), {0});
  pin(hog, {0});
  set_policy(idler.pid(), SCHED_IDLE);
  setpriority(PRIO_PROCESS, hog, -20);
  // Each comes within 4 s. By the kernel's count, since a pause of the host may swallow one.
  for (int rescue = 0; rescue < 3; ++rescue) {
    sleep_for(500ms);
    const Duration had = idler.cpu_time();
    ASSERT_TRUE(eventually([&] { return idler.cpu_time() > had; }, 5s));
  }
}

TEST_F(SmpSafety, ATaskThatWakesTogetherWithAFifoTaskGoesElsewhere) {
  const Duration wake = read_clock() + 1s;
  const Mapping<Duration> woke(1);
  spawn([&] {
    pin(0, {2});
    set_policy(0, SCHED_FIFO, 10);
    sleep_until(wake + 1us);
    spin();
  });
  spawn([&] {
    prctl(PR_SET_TIMERSLACK, 1);
    pin(0, {2});
    pin(0, {2, 3});
    sleep_until(wake);
    woke[0] = read_clock();
  });
  sleep_for(3s);
  EXPECT_THAT(woke[0] - wake, testing::AllOf(testing::Ge(0s), testing::Lt(1s)));
}

// A CPU lets go of its lock while it fetches a task, and a FIFO task that wakes then runs first.
// That happens in a few rounds of a hundred.
TEST_F(SmpSafety, ATaskThatAFifoTaskOvertakesGoesElsewhere) {
  const std::array<Canary, 8> canaries;
  for (const Canary& canary : canaries) {
    spawn([&] {
      for (;; sleep_for(50us)) {
        burn(300us);
        canary.look();
      }
    });
  }
  // Kernels before 6.19 cannot give back what a CPU fetches as it comes out of idle.
  const std::string types = read_file("/sys/kernel/btf/vmlinux").value_or("");
  if (types.find("scx_bpf_reenqueue_local___v2") == std::string::npos) {
    pin(spawn(spin).pid(), {1});
  }
  const Fd bell(eventfd(0, 0));
  const Fd answer(eventfd(0, 0));
  spawn([&] {
    pin(0, {1});
    set_policy(0, SCHED_FIFO, 10);
    for (eventfd_t count = 0; eventfd_read(bell.get(), &count) == 0;) {
      const Duration start = read_clock();
      while (!all_ran_since(canaries, start) && read_clock() < start + 3s) {
      }
      eventfd_write(answer.get(), 1);
    }
  });
  Process& ringer = spawn([&] {
    pin(0, {0});
    const Referee referee;
    for (int round = 0; round < 150; ++round) {
      sleep_for(3ms);
      eventfd_t count = 0;
      eventfd_write(bell.get(), 1);
      eventfd_read(answer.get(), &count);
    }
  });
  EXPECT_EQ(ringer.wait(), 0);
  EXPECT_LT(std::ranges::max_element(canaries, {}, &Canary::longest_wait)->longest_wait(), 2s);
}

// A CPU that goes offline switches to each of its tasks, only to push it away.
TEST_F(SmpSafety, ATaskThatHasWaitedLongRunsSoonAfterItsCpuGoesOffline) {
  const Canary meek;
  const pid_t idler = spawn(meek.body(0s)).pid();
  const std::vector<Process*> hogs = start_hogs(4);
  sleep_for(500ms);
  set_policy(idler, SCHED_IDLE);
  const Referee referee;
  pin(idler, {1});
  for (int cpu = 0; cpu < 4; ++cpu) {
    pin(hogs[cpu]->pid(), {cpu});
    setpriority(PRIO_PROCESS, hogs[cpu]->pid(), -20);
  }
  ASSERT_TRUE(eventually([&] { return meek.wait() > 300ms && meek.wait() < 450ms; }));
  const Duration seen = meek.seen();
  pin(idler, {0, 1});  // so that no third CPU takes it afterwards
  set_online(1, false);
  EXPECT_TRUE(eventually([&] { return meek.seen() > seen; }, 1s));
  set_online(1, true);
}

// Going offline waits for RCU, and so for tasks that were preempted in the kernel elsewhere.
TEST_F(SmpSafety, ACpuThatIsGoingOfflineDoesNotStarveTheTasksThatRcuWaitsFor) {
  const Referee referee;
  set_online(1, false);
  set_online(2, false);
  // It is served on both that are left, so the one that goes keeps choosing.
  spawn(tagged("busy", every(4ms, 3800us)), [] {
    for (;;) {
      sleep_for(2ms);
    }
  });
  start_hogs(10);
  for (int reader = 0; reader < 4; ++reader) {
    const Process& process = spawn([] {
      for (;;) {
        getpriority(PRIO_USER, 0);  // walks all tasks under RCU
      }
    });
    pin(process.pid(), {0});
  }
  for (int round = 0; round < 8 && !HasFailure(); ++round) {
    sleep_for(200ms);
    const Duration start = read_clock();
    set_online(3, false);
    EXPECT_LT(read_clock() - start, 8s);
    set_online(3, true);
  }
  bring_all_online();
}

// While the kernel looks through its children, it is marked as asleep.
[[noreturn]] void poll_many_children() {
  std::list<Process> children;
  while (children.size() < 100) {
    children.emplace_back(pause);
  }
  for (;;) {
    waitpid(-1, nullptr, WNOHANG);
  }
}

// The kernel stops and restarts a running task for each change of its settings.
TEST_F(SmpSafety, ATaskThatIsRenicedAllTheTimeStillGivesWay) {
  Process& rival = spawn(spin);
  pin(rival.pid(), {1});
  for (const auto body : {spin, poll_many_children}) {
    const Process hog(body);
    sleep_for(1s);
    pin(hog.pid(), {1});
    const Process meddler([&] {
      pin(0, {0});
      for (int turn = 0;; ++turn) {
        setpriority(PRIO_PROCESS, hog.pid(), turn % 2);
      }
    });
    sleep_for(500ms);
    EXPECT_GT(share_of({&rival}, 3s), 0.35);
  }
}

// It takes a waiting one out of its queue, and has it queued anew.
TEST_F(CountedSafety, TasksThatAreRenicedAllTheTimeAreStillRescued) {
  const std::array<Canary, 40> canaries;
  std::array<pid_t, canaries.size()> idlers{};
  const Referee referee;
  std::ranges::transform(canaries, idlers.begin(),
                         [&](const Canary& each) { return spawn(each.body(0s)).pid(); });
  sleep_for(500ms);
  for (const pid_t idler : idlers) {
    set_policy(idler, SCHED_IDLE);
  }
  setpriority(PRIO_PROCESS, spawn(spin).pid(), -20);
  for (int turn = 0; turn < 2500; ++turn) {
    for (const pid_t idler : idlers) {
      setpriority(PRIO_PROCESS, idler, turn % 2);
    }
    sleep_for(2ms);
  }
  EXPECT_LT(std::ranges::max_element(canaries, {}, &Canary::longest_wait)->longest_wait(), 5s);
}

// Its parent reaps it before its last switch, so it waits without a pid.
TEST_F(CountedSafety, AReapedTaskHoldsUpNoRescue) {
  enable_controller("cpu");
  const ScratchCgroup& heavy = cgroup("heavy");
  heavy.write("cpu.weight", "10000");
  const ScratchCgroup& light = cgroup("light");
  light.write("cpu.weight", "1");
  const Canary meek;
  spawn(light, meek.body(0s));
  Process& child = spawn(light, [] { pause(); });
  sleep_for(100ms);
  start_hogs(heavy, 1);

  const Referee referee;
  sleep_for(500ms);
  child.signal(SIGKILL);
  child.wait();
  sleep_for(5s);
  EXPECT_LT(meek.longest_wait(), 3s);
}

// As when all other CPUs are offline: a hundred tasks share 100 ms in every 1.6 s, with a group
// that is always owed more than that.
TEST_F(CountedSafety, ACrowdGetsRoundInWhatAFifoSpinnerLeaves) {
  const std::array<Canary, 100> canaries;
  const Referee referee;
  for (const Canary& canary : canaries) {
    spawn(canary.body(0s));
  }
  ASSERT_TRUE(all_run(canaries));
  start_flood();
  spawn(tagged("owed", every(10s, 8500ms)), spin);
  sleep_for(1s);
  spawn([] { steal_cpu(0, 1500ms, 100ms); });
  sleep_for(14s);
  EXPECT_LT(std::ranges::max_element(canaries, {}, &Canary::longest_wait)->longest_wait(),
            bound(10s, 13s));
}

// Each window leaves about as much time as a timer and a switch take.
TEST_F(CountedSafety, ASpinnerWithShortFullWindowsLeavesRoomForOthers) {
  const ScratchCgroup& group = cgroup("spinner");
  const std::vector<Process*> spinner = start_hogs(group, 1);
  const std::array<Canary, 2> canaries;
  spawn(canaries[0].body(10ms));
  spawn(canaries[1].body(0s));
  const Referee referee;
  sleep_for(300ms);
  for (const Duration period :
       {shortest_period(), short_period(), 2 * short_period(), 3 * short_period()}) {
    for (const int percent : {90, 86, 82, 78}) {
      SCOPED_TRACE(fmt::format("{}% of {}", percent, format_duration(period)));
      const Duration time = period * percent / 100 - every(period, 0s).overhead();
      tag(group.name(), every(period, time));
      EXPECT_GE(share_of(spinner, 1s), ratio(time, period));
      ASSERT_LT(canaries[0].longest_wait(), 1s);
      ASSERT_LT(canaries[1].longest_wait(), 1s);
    }
  }
}

// Whenever one window ends, the other is already behind, so the guard never lets go.
TEST_F(CountedSafety, OthersRunWhenSchedFifoTakesJustWhatSpinnersLeave) {
  const std::array<Canary, 2> canaries;
  const Referee referee;
  spawn(canaries[0].body(10ms));
  spawn(canaries[1].body(0s));
  spawn([] { steal_cpu(0, 2330us, 17670us); });
  const ScratchCgroup& first = tagged("a", every(200ms, 90ms));
  const ScratchCgroup& second = tagged("b", every(200ms, 89ms));
  spawn(first, spin);
  sleep_for(100ms);
  spawn(second, spin);
  sleep_for(8s);
  EXPECT_LT(canaries[0].longest_wait(), 5s);
  EXPECT_LT(canaries[1].longest_wait(), 1s);
}

TEST_F(CountedSafety, NiceNineteenStillRunsAgainstNiceMinusTwenty) {
  const Canary meek;
  setpriority(PRIO_PROCESS, spawn(meek.body(0s)).pid(), 19);
  for (const Process* hog : start_hogs(3)) {
    setpriority(PRIO_PROCESS, hog->pid(), -20);
  }
  sleep_for(9s);
  EXPECT_LT(meek.longest_wait(), 5s);
}

}  // namespace
}  // namespace sps::test
