// SPDX-License-Identifier: GPL-2.0
// Core scheduling: tasks with different cookies never run on one core at the same time.
#include <sys/prctl.h>

#include "kernel/fixture.h"
#include "kernel/topology.h"

namespace sps::test {
namespace {

// CPUs 0 and 1 share a core, and the test looks on from the other.
class CookieCore : public LoadedTest {
 protected:
  void SetUp() override {
    LoadedTest::SetUp();
    ASSERT_EQ(core_siblings(0), (CpuSet{0, 1}));
    pin(0, {2, 3});
  }

  void TearDown() override {
    pin(0, online_cpus());
    LoadedTest::TearDown();
  }

  static Process& isolate(Process& process, const CpuSet& cpus) {
    pin(process.pid(), cpus);
    if (prctl(PR_SCHED_CORE, PR_SCHED_CORE_CREATE, process.pid(), PR_SCHED_CORE_SCOPE_THREAD, 0) !=
        0) {
      fail_errno("cannot give a process a cookie");
    }
    return process;
  }
};

TEST_F(CookieCore, HogsThatDistrustEachOtherTakeTurns) {
  const std::array<Canary, 4> canaries;
  std::vector<Process*> hogs(canaries.size());
  for (int hog = 0; hog < std::ssize(hogs); ++hog) {
    hogs[hog] = &isolate(spawn(canaries[hog].body(0s)), {hog % 2});
  }
  sleep_for(100ms);
  EXPECT_THAT(shares_of(hogs, 1s), testing::Each(testing::DoubleNear(0.25, 0.04)));
  for (const Canary& canary : canaries) {
    EXPECT_LT(canary.longest_wait(), 100ms);
  }
}

TEST_F(CookieCore, SoDoTwoThatHaveAThreadEach) {
  const std::vector hogs{&isolate(spawn(spin), {0}), &isolate(spawn(spin), {1})};
  sleep_for(100ms);
  EXPECT_THAT(shares_of(hogs, 500ms), testing::Each(testing::DoubleNear(0.5, 0.08)));
}

// Nothing is pinned, so the balancer, sleeps and the kernel's own choices all come into it.
TEST_F(CookieCore, EveryoneGetsOnInAMixedLoad) {
  const Periodic program(20ms);
  isolate(spawn(tagged("player", every(20ms, 6ms)), program.burning(5ms)), online_cpus());
  const std::array<Canary, 10> canaries;
  for (int task = 0; const Canary& canary : canaries) {
    Process& process = spawn(canary.body(task % 2 * 3ms));
    pin(process.pid(), online_cpus());
    if (task++ % 3 != 0) {
      isolate(process, online_cpus());
    }
  }
  sleep_for(300ms);
  EXPECT_EQ(program.misses_in_next(100), 0);
  for (const Canary& canary : canaries) {
    EXPECT_LT(canary.longest_wait(), 200ms);
  }
}

TEST_F(CookieCore, AReservationWinsTheCoreFromAHogOnItsSibling) {
  const Periodic program(10ms);
  const ScratchCgroup& player = cgroup("player");
  isolate(spawn(player, program.burning(6ms)), {0});
  tag(player.name(), every(10ms, 7ms));
  isolate(spawn(spin), {0});
  Process& hog = isolate(spawn(spin), {1});
  sleep_for(300ms);
  EXPECT_EQ(program.misses_in_next(100), 0);
  EXPECT_GT(share_of({&hog}, 500ms), 0.12);
}

TEST_F(CookieCore, AShortJobNeedNotWaitForAHogOnItsSibling) {
  const Periodic program(7ms, 1500us);
  isolate(spawn(program.burning(300us)), {0});
  Process& hog = isolate(spawn(spin), {1});
  sleep_for(100ms);
  EXPECT_LE(program.misses_in_next(100), 1);
  EXPECT_GT(share_of({&hog}, 500ms), 0.85);
}

// The kernel itself then picks a task that may share the core, out of whichever queue it is in.
TEST_F(CookieCore, TasksThatTrustEachOtherShareTheCore) {
  const auto team = [] {
    sleep_for(100ms);  // for the cookie, which the partner inherits
    const Process partner([] {
      pin(0, {1});
      spin();
    });
    spin();
  };
  const std::vector hogs{&isolate(spawn(team), {0}), &isolate(spawn(team), {0})};
  sleep_for(300ms);
  EXPECT_THAT(shares_of(hogs, 1s), testing::Each(testing::DoubleNear(0.5, 0.08)));
}

}  // namespace
}  // namespace sps::test
