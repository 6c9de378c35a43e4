// SPDX-License-Identifier: GPL-2.0
// Where groups are served, and what happens when that CPU stops being any good.
#include <sched.h>

#include <csignal>

#include "kernel/cgroup.h"
#include "kernel/fixture.h"
#include "kernel/hazards.h"
#include "kernel/threads.h"

namespace sps::test {
namespace {

constexpr Duration kPeriod = 500ms;

class SmpHomes : public LoadedTest {
 protected:
  void TearDown() override {
    bring_all_online();
    LoadedTest::TearDown();
  }

  // A program that would miss all its deadlines without its tag.
  Process& start_program(const ScratchCgroup& group) {
    start_hogs(24);
    return spawn(group, program_.burning(kPeriod * 3 / 10));
  }

  void expect_served(const ScratchCgroup& group, const std::function<bool(int cpu)>& where) {
    EXPECT_TRUE(eventually([&] {
      const GroupState now = state_of(group);
      return now.state == "ok" && where(*now.cpus.begin());
    })) << shell("spsctl list").out;
    // It may have fallen behind while it had no home.
    EXPECT_TRUE(eventually([&] { return program_.misses_in_next(1) == 0; }));
    EXPECT_EQ(program_.misses_in_next(3), 0);
  }

  void expect_degraded(const ScratchCgroup& group, const std::string& cause) {
    EXPECT_TRUE(eventually([&] { return state_of(group).state == "degraded"; }));
    EXPECT_THAT(shell("spsctl list").out, HasSubstr(cause));
    EXPECT_THAT(agent().err(), HasSubstr(group.name() + " is degraded"));
  }

  const Reservation reservation_ = every(kPeriod, kPeriod / 2);
  const Periodic program_{kPeriod};
};

TEST_F(SmpHomes, GroupsAreSpreadAndTsWorkUsesEveryCpu) {
  CpuSet homes;
  for (const char* name : {"a", "b", "c", "d"}) {
    homes.merge(state_of(tagged(name, every(40ms, 10ms))).cpus);
  }
  EXPECT_EQ(homes, (CpuSet{0, 1, 2, 3}));

  const Mapping<int> seen(4);
  for (int task = 0; task < 12; ++task) {
    spawn([&] {
      for (;; sleep_for(4ms)) {
        burn(2ms);
        ++seen[sched_getcpu()];
      }
    });
  }
  sleep_for(2s);
  for (int cpu = 0; cpu < 4; ++cpu) {
    EXPECT_GT(seen[cpu], (seen[0] + seen[1] + seen[2] + seen[3]) / 12) << "CPU " << cpu;
  }
}

TEST_F(SmpHomes, NoCpuIdlesWhileAnotherHasAQueue) {
  const std::vector<Process*> hogs = start_hogs(4);
  for (const CpuSet& cpus : {CpuSet{0}, CpuSet{0, 1, 2, 3}}) {
    for (const Process* hog : hogs) {
      pin(hog->pid(), cpus);
    }
    sleep_for(200ms);
  }
  EXPECT_GT(share_of(hogs, 2s), 3.7);
}

TEST_F(SmpHomes, TheReservationFollowsAffinityAndCpuset) {
  enable_controller("cpuset");
  const ScratchCgroup& group = tagged("roaming", reservation_);
  const Process& program = start_program(group);
  pin(program.pid(), {2});
  expect_served(group, [](int cpu) { return cpu == 2; });

  pin(program.pid(), {0, 1, 2, 3});
  group.write("cpuset.cpus", "3");
  expect_served(group, [](int cpu) { return cpu == 3; });

  const ScratchCgroup& squatter = cgroup("squatter");
  squatter.write("cpuset.cpus", "1");
  tag(squatter.name(), every(1s, 800ms));
  group.write("cpuset.cpus", "1");
  expect_degraded(group, "the most room is 10%, on CPU 1");
  shell("spsctl unset squatter");
  expect_served(group, [](int cpu) { return cpu == 1; });
}

// Among so many groups, the agent's rounds would take 15 s to come by.
TEST_F(SmpHomes, AGroupThatWakesAwayFromHomeIsMovedAtOnce) {
  for (int other = 0; other < 60; ++other) {
    tagged("g" + std::to_string(other), every(1s, 1ms));
  }
  const ScratchCgroup& group = tagged("roaming", every(20ms, 2ms));
  const Periodic program(20ms);
  const pid_t pid = spawn(group, program.burning(100us)).pid();
  for (const int cpu : {1, 2, 3, 0}) {
    pin(pid, {cpu});
    EXPECT_TRUE(eventually([&] { return state_of(group).cpus == CpuSet{cpu}; }, 2s)) << cpu;
  }
}

TEST_F(SmpHomes, HotplugMovesOrDegradesAGroupAndRestoresIt) {
  enable_controller("cpuset");
  cgroup("anchor").write("cpuset.cpus", "0");
  tag("anchor", every(1s, 800ms));
  const ScratchCgroup& group = tagged("plugged", reservation_);
  start_program(group);

  set_online(*state_of(group).cpus.begin(), false);
  expect_served(group, [](int cpu) { return cpu > 1; });
  set_online(2, false);
  set_online(3, false);
  expect_degraded(group, "the most room is 10%, on CPU 0");
  bring_all_online();
  expect_served(group, [](int cpu) { return cpu > 0; });
  EXPECT_THAT(agent().err().substr(agent().err().rfind("/plugged is degraded")),
              testing::ContainsRegex("/plugged is (restored|served)"));
}

TEST_F(SmpHomes, AGroupLeavesACpuThatSchedFifoHasTaken) {
  const ScratchCgroup& group = tagged("evicted", reservation_);
  ASSERT_EQ(state_of(group).cpus, CpuSet{0});
  start_program(group);
  const double taken = status_value("/cpus/0/time_ns/taken");
  const Process& thief = spawn([] { steal_cpu(0, 900ms, 100ms); });
  expect_served(group, [](int cpu) { return cpu != 0; });
  EXPECT_GT(status_value("/cpus/0/time_ns/taken") - taken, 1e9);
  thief.signal(SIGKILL);
}

TEST_F(SmpHomes, ThreadsWithNoCpuInCommonAreReported) {
  const ScratchCgroup& group = tagged("scattered", reservation_);
  // One of them is in a child whose own tag is unreadable, which makes it the group's.
  const ScratchCgroup& child = cgroup("scattered/child");
  Cgroup::find(child.name()).write_tag("garbage");
  pin(spawn(group, spin).pid(), {1});
  const Process& stray = spawn(child, spin);
  pin(stray.pid(), {2});
  expect_degraded(group, "get no guarantee");
  pin(stray.pid(), {1, 2});
  EXPECT_TRUE(eventually([&] { return state_of(group).state == "ok"; }));
}

TEST_F(SmpHomes, OnlyTheSelectedThreadsDecideTheHome) {
  const ScratchCgroup& group = cgroup("choosy");
  for (const int cpu : {1, 2}) {
    const std::string name = "loop" + std::to_string(cpu);
    const Process& process = spawn(group, [&] {
      pthread_setname_np(pthread_self(), name.c_str());
      pause();
    });
    pin(process.pid(), {cpu});
    ASSERT_TRUE(eventually([&] { return thread_name(process.pid()) == name; }));
  }
  for (const int cpu : {1, 2}) {
    ask_set(group.name(), {reservation_, {}, {"loop" + std::to_string(cpu)}});
    EXPECT_EQ(state_of(group).cpus, CpuSet{cpu});
    EXPECT_EQ(state_of(group).note, "");
  }
}

TEST_F(SmpHomes, ARestartTakesNobodysRoom) {
  enable_controller("cpuset");
  const ScratchCgroup& corner = cgroup("corner");
  corner.write("cpuset.cpus", "0-1");
  const std::vector<const ScratchCgroup*> groups{&tagged("corner/a", every(1s, 800ms)),
                                                 &tagged("corner/b", every(1s, 800ms)),
                                                 &tagged("wide", every(1s, 1500ms))};
  stop_agent();
  start_agent();
  for (const ScratchCgroup* group : groups) {
    EXPECT_EQ(state_of(*group).state, "ok") << group->name();
  }
}

class CountedHomes : public LoadedTest, public testing::WithParamInterface<std::string> {};

TEST_P(CountedHomes, TimeLostToAHigherClassIsCountedAndShown) {
  const ScratchCgroup& group = tagged("robbed", every(40ms, 20ms));
  const Periodic program(40ms);
  spawn(group, program.burning(15ms));
  const Process& thief = spawn([] {
    if (GetParam() == "SCHED_FIFO") {
      steal_cpu(0, 80ms, 20ms);
    }
    set_deadline_policy(0, 100ms, 80ms, false);
    spin();
  });
  EXPECT_TRUE(eventually([&] { return state_of(group).state == "degraded"; }));
  EXPECT_THAT(state_of(group).note, HasSubstr(GetParam()));
  EXPECT_GT(state_of(group).lost, 20ms);
  thief.signal(SIGKILL);
  EXPECT_TRUE(eventually([&] { return state_of(group).state == "ok"; }));
}

INSTANTIATE_TEST_SUITE_P(, CountedHomes, testing::Values("SCHED_FIFO", "SCHED_DEADLINE"),
                         [](const auto& each) { return each.param; });

}  // namespace
}  // namespace sps::test
