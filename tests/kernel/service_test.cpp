// SPDX-License-Identifier: GPL-2.0
// Who in a group is served, how soon, and what is counted when that is not clear.
#include <sys/prctl.h>

#include <thread>

#include "kernel/commands.h"
#include "kernel/probes.h"

namespace sps::test {
namespace {

class CountedService : public LoadedTest {
 protected:
  // One thread, "data-loop.0", that keeps a period of 10 ms among four busy ones.
  const ScratchCgroup& start_crowd(const Periodic& program, const std::string& terms) {
    const ScratchCgroup& group = cgroup("crowd");
    output_of("spsctl set /crowd --period 10ms " + terms);
    spawn(group, [&] {
      for (int i = 0; i < 4; ++i) {
        std::thread([] {
          for (;; sleep_for(1ms)) {
            burn(3ms);
          }
        }).detach();
      }
      prctl(PR_SET_NAME, "data-loop.0");
      program.burning(1ms)();
    });
    start_flood();
    EXPECT_TRUE(eventually([&] { return program.jobs() > 30; }));
    return group;
  }
};

TEST_F(CountedService, TheMissesOfACrowdAreUnknownAndAutoLeavesItAlone) {
  const Periodic program(10ms);
  const ScratchCgroup& group = start_crowd(program, "--reservation auto");
  const Duration first = state_of(group).reservation.time;
  sleep_for(3s);
  const GroupState state = state_of(group);
  EXPECT_FALSE(state.misses_known);
  EXPECT_LE(state.misses, 2);
  EXPECT_EQ(state.reservation.time, first);
  EXPECT_THAT(output_of("spsctl list"),
              testing::AllOf(HasSubstr("unknown"), HasSubstr("--threads")));
}

TEST_F(CountedService, NamedThreadsAloneGetTheBudgetAndAreCounted) {
  const Periodic program(10ms);
  const ScratchCgroup& group = start_crowd(program, "--reservation 1.3ms --threads 'x,data-loop*'");
  const GroupState before = state_of(group);
  EXPECT_EQ(program.misses_in_next(200), 0);
  const GroupState after = state_of(group);
  EXPECT_EQ(after.threads, "x,data-loop*");
  EXPECT_EQ(after.misses, before.misses);
  EXPECT_EQ(after.doubtful_jobs, before.doubtful_jobs);
  EXPECT_NEAR(ratio(after.used - before.used, 1ms) / static_cast<double>(after.jobs - before.jobs),
              1, 0.15);
}

TEST_F(CountedService, TheServiceOutlastsTheAgent) {
  const ScratchCgroup& group = cgroup("kept");
  output_of("spsctl set /kept --period 10ms --reservation 1ms --threads 'mix*' --early");
  start_agent();
  EXPECT_EQ(state_of(group).threads, "mix*");
  EXPECT_TRUE(state_of(group).early);
}

TEST_F(CountedService, AnEarlyGroupIsServedAtOnceAndNoMoreThanItsBudget) {
  start_flood();
  start_hogs(4);
  const ScratchCgroup& group = cgroup("early");
  output_of("spsctl set /early --period 20ms --reservation 5ms --early");
  // Soon after loading, a per-CPU kernel thread runs now and then for 0.3 ms, ahead of any group.
  const Periodic program(20ms, 3ms);
  Process& process = spawn(group, program.burning(2ms));
  ASSERT_TRUE(eventually([&] { return program.jobs() > 10; }));
  EXPECT_EQ(program.misses_in_next(60), 0);

  process.signal(SIGKILL);
  spawn(group, spin);
  // Under this load an answer takes a while, and may be from any moment of that.
  const Duration asked = read_clock();
  const Duration before = state_of(group).guaranteed;
  const Duration answered = read_clock();
  sleep_for(2s);
  const Duration least = read_clock() - answered;
  const Duration served = state_of(group).guaranteed - before;
  EXPECT_LT(ratio(served, read_clock() - asked), 0.26);
  EXPECT_GT(ratio(served, least), ratio(5ms - late_stop(), 20ms) - 0.01);
  expect_refusal(
      "mkdir /sys/fs/cgroup/early/more; trap 'rmdir /sys/fs/cgroup/early/more' EXIT; "
      "spsctl set /early/more --period 20ms --reservation 15ms --early",
      1, "room");
}

}  // namespace
}  // namespace sps::test
