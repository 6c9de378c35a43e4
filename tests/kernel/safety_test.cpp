// SPDX-License-Identifier: GPL-2.0
// Whatever the load, the scheduler stays, every task gets to run, and the kernel log stays clean.
#include <sched.h>
#include <sys/resource.h>

#include <atomic>
#include <csignal>

#include "kernel/fixture.h"
#include "kernel/hazards.h"
#include "kernel/topology.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

// 3 s to count as starved, 1 s to the next sweep, and two rounds of 5,000 rescues at 0.6 ms each.
// The kernel's watchdog fires at 30 s.
constexpr Duration kTooLong = 11s;

class SmpHazard : public KernelTest, public testing::WithParamInterface<Hazard> {};

TEST_P(SmpHazard, StallsNobody) {
  start_agent();
  const Periodic program(100ms);
  spawn(tagged("bystander", every(100ms, 20ms)), program.burning(2ms));
  const std::array<Canary, 5> canaries;
  for (int cpu = 0; cpu < 4; ++cpu) {
    pin(spawn(canaries[cpu].body(10ms)).pid(), {cpu});
  }
  // An idle machine is part of this hazard.
  spawn(canaries[4].body(GetParam().name == std::string("PinnedSleepers") ? 10ms : 0ms));

  const ScratchCgroup& home = cgroup("hazard");
  Process& load = spawn(home, [&] { GetParam().run(home); });
  sleep_for(4s);
  EXPECT_TRUE(load.running());
  clean_up_after_hazard(home);

  for (const Canary& canary : canaries) {
    EXPECT_LT(canary.longest_wait(), 3s);
  }
  EXPECT_GT(program.jobs(), 35);
}

INSTANTIATE_TEST_SUITE_P(, SmpHazard, testing::ValuesIn(hazards().begin(), hazards().end()),
                         [](const auto& each) { return each.param.name; });

using SmpSafety = KernelTest;
using CountedSafety = KernelTest;
using WideSafety = KernelTest;

TEST_F(SmpSafety, TasksLeaveACpuThatAFifoSpinnerKeeps) {
  start_agent();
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

// On one CPU, where it is hardest, and where the host's load cannot stretch a round.
TEST_F(CountedSafety, RunsFiveThousandTasks) {
  constexpr int kTasks = 5000;
  start_agent();
  const Mapping<std::atomic<int>> rounds(kTasks);
  const Periodic program(1s);
  spawn(tagged("bystander", every(1s, 400ms)), program.burning(100ms));
  spawn([&] {
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 65536);
    static std::atomic<bool> go;
    for (int task = 0; task < kTasks; ++task) {
      pthread_t thread{};
      const auto body = [](void* count) -> void* {
        for (go.wait(false);; ++*static_cast<std::atomic<int>*>(count)) {
          burn(100us);
        }
      };
      pthread_create(&thread, &small, body, &rounds[task]);
    }
    const Referee starter;
    go = true;
    go.notify_all();
    pause();
  });
  const Referee referee;
  const auto started = [&] {
    return std::count_if(&rounds[0], &rounds[0] + kTasks, std::identity());
  };
  ASSERT_TRUE(eventually([&] { return started() > 0; }, 120s));
  EXPECT_TRUE(eventually([&] { return started() == kTasks; }, kTooLong)) << started();
  std::fill_n(&rounds[0], kTasks, 0);
  const int missed = program.misses();
  EXPECT_TRUE(eventually([&] { return started() == kTasks; }, kTooLong)) << started();
  EXPECT_EQ(program.misses(), missed);
}

TEST_F(CountedSafety, NiceNineteenStillRunsAgainstNiceMinusTwenty) {
  start_agent();
  const Canary meek;
  setpriority(PRIO_PROCESS, spawn(meek.body(0s)).pid(), 19);
  for (const Process* hog : start_hogs(3)) {
    setpriority(PRIO_PROCESS, hog->pid(), -20);
  }
  sleep_for(9s);
  EXPECT_LT(meek.longest_wait(), 5s);
}

TEST_F(CountedSafety, TakesAThousandGroupsAndRefusesBeyondTheLimit) {
  start_agent();
  for (int group = 0; group < 1023; ++group) {
    tagged("g" + std::to_string(group), every(1s, 500us));
  }
  const Periodic program(40ms);
  spawn(tagged("last", every(40ms, 10ms)), program.burning(9ms));
  cgroup("more");
  EXPECT_TRUE(refused(shell("spsctl set more --period 1s --reservation 1ms"), "limit is 1024"));
  start_flood();
  EXPECT_EQ(program.misses_in_next(25), 0);
  EXPECT_EQ(status_value("/groups"), 1024);
}

TEST_F(CountedSafety, AFullRingBufferCostsOnlySamples) {
  start_agent();
  const std::list<Periodic> programs{Periodic(2ms), Periodic(2ms), Periodic(2ms), Periodic(2ms)};
  int count = 0;
  for (const Periodic& program : programs) {
    spawn(tagged("g" + std::to_string(++count), every(2ms, 300us)), program.burning(20us));
  }
  const ScratchCgroup& group = tagged("watched", every(40ms, 10ms));
  const Periodic watched(40ms);
  spawn(group, watched.burning(9ms));
  sleep_for(200ms);
  agent().signal(SIGSTOP);
  sleep_for(10s);
  start_flood();
  sleep_for(1s);
  agent().signal(SIGCONT);
  EXPECT_GT(status_value("/lost_events"), 1000);
  EXPECT_NEAR(static_cast<double>(listed(group).jobs), watched.jobs(), 3);
  EXPECT_EQ(watched.misses(), 0);
}

TEST_F(WideSafety, UsesSixteenCpusOfTwentyPossible) {
  ASSERT_EQ(possible_cpu_count(), 20);
  ASSERT_EQ(online_cpus().size(), 16);
  start_agent();
  const std::vector<Periodic> programs = [] {
    std::vector<Periodic> list;
    std::generate_n(std::back_inserter(list), 16, [] { return Periodic(500ms); });
    return list;
  }();
  std::vector<const ScratchCgroup*> groups;
  groups.reserve(programs.size());
  for (const Periodic& program : programs) {
    groups.push_back(&tagged("g" + std::to_string(groups.size()), every(500ms, 300ms)));
    spawn(*groups.back(), program.burning(2ms));
  }
  CpuSet homes;
  for (const ScratchCgroup* group : groups) {
    homes.merge(listed(*group).cpus);
  }
  EXPECT_EQ(homes, online_cpus());
  EXPECT_GT(share_of(start_hogs(16), 3s), 13);
  for (const Periodic& program : programs) {
    EXPECT_GE(program.jobs(), 5);
  }
}

}  // namespace
}  // namespace sps::test
