// SPDX-License-Identifier: GPL-2.0
#include <thread>

#include "kernel/fixture.h"

namespace sps::test {
namespace {

using CountedThreadedCgroups = LoadedTest;

TEST_F(CountedThreadedCgroups, GiveEachThreadOfAProcessItsOwnTerms) {
  const ScratchCgroup& process = cgroup("robot");
  const ScratchCgroup& fast = cgroup("robot/fast");
  const ScratchCgroup& slow = cgroup("robot/slow");
  fast.write("cgroup.type", "threaded");
  slow.write("cgroup.type", "threaded");
  tag(fast.name(), every(10ms, 2500us));
  tag(slow.name(), every(40ms, 14ms));

  const Periodic control(10ms);
  const Periodic vision(40ms);
  spawn(process, [&] {
    const auto start = [](const ScratchCgroup& own, std::function<void()> body) {
      std::thread([&own, body = std::move(body)] {
        own.write("cgroup.threads", std::to_string(gettid()));
        body();
      }).detach();
    };
    start(fast, control.burning(2ms));
    start(slow, vision.burning(12ms));
    spin();
  });
  start_hogs(process, 4);
  sleep_for(500ms);

  const int before = control.misses();
  EXPECT_EQ(vision.misses_in_next(30), 0);
  EXPECT_EQ(control.misses(), before);
  EXPECT_NEAR(static_cast<double>(state_of(fast).jobs), control.jobs(), 5);
  EXPECT_NEAR(static_cast<double>(state_of(slow).jobs), vision.jobs(), 5);
}

}  // namespace
}  // namespace sps::test
