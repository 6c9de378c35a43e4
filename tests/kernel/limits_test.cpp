// SPDX-License-Identifier: GPL-2.0
// cpu.max, which the kernel leaves to the scheduler.
#include <sys/random.h>

#include <atomic>
#include <thread>

#include "kernel/commands.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

class Limits : public LoadedTest {
 protected:
  void SetUp() override {
    ASSERT_NO_FATAL_FAILURE(LoadedTest::SetUp());
    enable_controller("cpu");
  }

  const ScratchCgroup& limited(const std::string& name, const std::string& cpu_max) {
    const ScratchCgroup& group = cgroup(name);
    group.write("cpu.max", cpu_max);
    return group;
  }
};

using CountedLimits = Limits;
using SmpLimits = Limits;

TEST_F(CountedLimits, ALimitHoldsFollowsChangesAndIsShown) {
  start_agent({"--metrics", "9464"});
  const ScratchCgroup& group = limited("capped", "20000 100000");
  const std::vector<Process*> hog = start_hogs(group, 1);
  sleep_for(300ms);
  EXPECT_NEAR(share_of(hog, 2s), 0.2, 0.01);

  const GroupList list = ask_list();
  ASSERT_EQ(list.limits.size(), 1);
  EXPECT_GE(list.limits[0].throttles, 20);
  EXPECT_GT(list.limits[0].throttled, 1500ms);
  EXPECT_THAT(output_of("spsctl list"), testing::ContainsRegex("/capped +20% +[1-9][0-9]+ "));
  EXPECT_THAT(
      output_of("curl -s 127.0.0.1:9464/metrics"),
      testing::ContainsRegex("limit_throttled_seconds_total\\{cgroup=\"/capped\"\\} [1-9]"));

  group.write("cpu.max", "30000 50000");
  EXPECT_NEAR(share_of(hog, 1s), 0.6, 0.03);
  group.write("cpu.max", "max");
  EXPECT_GT(share_of(hog, 500ms), 0.95);
}

TEST_F(CountedLimits, NappersAreLimitedAndAJobWithinTheQuotaIsNotHeldUp) {
  const ScratchCgroup& nappers = limited("nappers", "10000 100000");
  for (int task = 0; task < 6; ++task) {
    spawn(nappers, [] {
      for (;; sleep_for(1ms)) {
        burn(100us);
      }
    });
  }
  const Periodic burst(200ms, 35ms);
  spawn(limited("burst", "30000 100000"), burst.burning(25ms));
  sleep_for(300ms);
  EXPECT_NEAR(usage_of({"nappers"}, 2s)[0], 0.1, 0.01);
  EXPECT_EQ(burst.misses_in_next(5), 0);
}

// The kernel then makes the cgroup's settings anew, elsewhere in memory.
TEST_F(CountedLimits, ALimitHoldsAfterTheControllerHasBeenOffForAMoment) {
  const ScratchCgroup& parent = cgroup("parent");
  parent.write("cgroup.subtree_control", "+cpu");
  const ScratchCgroup& child = cgroup("parent/child");
  const std::vector<Process*> hog = start_hogs(child, 1);
  for (const int percent : {20, 60, 40}) {
    sleep_for(100ms);
    parent.write("cgroup.subtree_control", "-cpu");
    parent.write("cgroup.subtree_control", "+cpu");
    child.write("cpu.max", fmt::format("{} 10000", 100 * percent));
    EXPECT_NEAR(share_of(hog, 500ms), percent / 100.0, 0.025);
  }
}

TEST_F(SmpLimits, NestedLimitsHoldAcrossCpus) {
  limited("outer", "150000 100000").write("cgroup.subtree_control", "+cpu");
  start_hogs(limited("outer/tight", "30000 100000"), 4);
  start_hogs(limited("outer/loose", "300000 100000"), 4);
  sleep_for(500ms);
  const std::vector<double> used = usage_of({"outer", "outer/tight"}, 3s);
  EXPECT_NEAR(used[0], 1.5, 0.04);
  EXPECT_NEAR(used[1], 0.3, 0.02);
}

// At the least cpu.max, their turns would come round in ten minutes.
TEST_F(CountedLimits, TheLeastLimitNeverTripsTheWatchdog) {
  const ScratchCgroup& group = limited("least", "1000 1000000");
  const std::array<Canary, 50> canaries;
  std::vector<Process*> hogs;
  const Referee referee;
  hogs.reserve(canaries.size());
  for (const Canary& canary : canaries) {
    hogs.push_back(&spawn(canary.body(0s)));
  }
  ASSERT_TRUE(all_run(canaries));
  for (const Process* hog : hogs) {
    group.add(hog->pid());
  }
  EXPECT_LT(share_of(hogs, 45s), bound(0.002, 0.04));
  EXPECT_LT(std::ranges::max_element(canaries, {}, &Canary::longest_wait)->longest_wait(), 15s);
  group.write("cpu.max", "max");
}

// Each must still run before the watchdog fires, and those runs have to fit the limit too.
TEST_F(CountedLimits, HundredsOfHogsKeepWithinASmallLimit) {
  const ScratchCgroup& group = cgroup("crowd");
  const Referee referee;
  const Mapping<std::atomic<int>> started(1);
  Gate gate;
  spawn(group, [&] {
    std::vector<std::jthread> threads(bound(400, 20));
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        ++started[0];
        std::ignore = gate.wait();
        spin();
      });
    }
  });
  ASSERT_TRUE(eventually([&] { return started[0] == bound(400, 20); }));
  sleep_until(gate.open(100ms) + 500ms);
  group.write("cpu.max", "1000 100000");
  EXPECT_NEAR(usage_of({"crowd"}, 60s)[0], 0.01, 0.001);
  group.write("cpu.max", "max");
}

// Each call takes several quotas, and is not stopped half-way.
TEST_F(CountedLimits, ATaskThatLivesInTheKernelIsLimitedToo) {
  start_hogs(1);
  Process& reader = spawn(limited("reader", "5000 100000"), [] {
    std::vector<char> bytes(256 << 10);
    for (;;) {
      std::ignore = getrandom(bytes.data(), bytes.size(), 0);
    }
  });
  sleep_for(500ms);
  EXPECT_NEAR(share_of({&reader}, 4s), 0.05, 0.01);
}

TEST_F(CountedLimits, GuaranteedTimeCountsAgainstTheLimitButIsNeverThrottled) {
  const ScratchCgroup& parent = limited("parent", "40000 100000");
  const Periodic program(40ms);
  spawn(tagged("parent/tagged", every(40ms, 12ms)), program.burning(10ms));
  start_hogs(cgroup("parent/hogs"), 2);
  sleep_for(300ms);
  EXPECT_NEAR(usage_of({"parent"}, 2s)[0], 0.4, 0.01);
  parent.write("cpu.max", "5000 100000");
  EXPECT_EQ(program.misses_in_next(40), 0);

  // Beyond its reservation, a group is limited like any other.
  const ScratchCgroup& greedy = limited("greedy", "15000 100000");
  const std::vector<Process*> spinner = start_hogs(greedy, 1);
  for (const Duration period : {40ms, 10ms}) {
    tag("greedy", every(period, period / 10));
    sleep_for(500ms);
    EXPECT_NEAR(share_of(spinner, 2s), 0.15, 0.01) << format_duration(period);
  }
  parent.write("cpu.max", "max");
}

// Each of its windows begins on an idle CPU, with no wake-up.
TEST_F(CountedLimits, AThrottledGroupGetsItsBudgetAndNoMore) {
  const ScratchCgroup& group = limited("capped", "5000 100000");
  const std::vector<Process*> spinner = start_hogs(group, 1);
  tag("capped", every(10ms, 1ms));
  sleep_for(500ms);
  // A timer and a switch add about 0.1 ms to each here.
  EXPECT_THAT(share_of(spinner, 2s), testing::AllOf(testing::Gt(0.09), testing::Lt(0.125)));
  group.write("cpu.max", "max");
}

}  // namespace
}  // namespace sps::test
