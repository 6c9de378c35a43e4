// SPDX-License-Identifier: GPL-2.0
// Where a task wakes. CPUs 2n and 2n + 1 share a core, and 4n to 4n + 3 a cache.
#include <sched.h>

#include "kernel/fixture.h"
#include "kernel/hazards.h"
#include "kernel/topology.h"

namespace sps::test {
namespace {

class WidePlacement : public LoadedTest {
 protected:
  static constexpr int kWakes = 40;
  // Now and then a kernel thread is on the best CPU.
  static constexpr int kNearlyAll = 34;

  void SetUp() override {
    LoadedTest::SetUp();
    ASSERT_EQ(core_siblings(5), (CpuSet{4, 5}));
    ASSERT_EQ(cache_siblings(5), (CpuSet{4, 5, 6, 7}));
  }

  void occupy(const CpuSet& cpus) {
    for (const int cpu : cpus) {
      pin(spawn(spin).pid(), {cpu});
    }
  }

  // How often a task that sleeps on `from`, and may use `allowed` too, wakes on one of `wanted`.
  int wakes_on(const CpuSet& wanted, int from, CpuSet allowed) {
    const Mapping<int> count(1);
    allowed.insert(from);
    Process& sleeper = spawn([&] {
      for (int wake = 0; wake < kWakes; ++wake) {
        pin(0, {from});
        pin(0, allowed);
        sleep_for(50ms);
        count[0] += wanted.contains(sched_getcpu()) ? 1 : 0;
      }
    });
    EXPECT_EQ(sleeper.wait(), 0);
    return count[0];
  }
};

TEST_F(WidePlacement, AnIdleCoreGoesBeforeAnIdleThreadOfABusyOne) {
  occupy({4, 6});
  EXPECT_GE(wakes_on({8, 9}, 5, {7, 8, 9}), kNearlyAll);
}

TEST_F(WidePlacement, AnIdleCoreOfTheSameCacheGoesBeforeOthers) {
  occupy({4});
  EXPECT_GE(wakes_on({6, 7}, 4, online_cpus()), kNearlyAll);
}

TEST_F(WidePlacement, ACpuThatComesOnlineJoinsItsCache) {
  ASSERT_FALSE(online_cpus().contains(15));
  occupy({12, 14, 8});
  set_online(15, true);
  ask_status();  // which the agent answers after it has heard of that
  EXPECT_GE(wakes_on({15}, 12, {9, 15}), kNearlyAll);
  set_online(15, false);
}

}  // namespace
}  // namespace sps::test
