// SPDX-License-Identifier: GPL-2.0
// Programs that are not one thread doing one burst a period.
#include <barrier>
#include <fstream>
#include <semaphore>
#include <sstream>
#include <thread>

#include "kernel/fixture.h"

namespace sps::test {
namespace {

// Each of these does jobs of about `cost` of CPU time.

void blocking(const Periodic& program, Duration cost) {
  program.run([&] {
    burn(cost / 2);
    sleep_for(cost);
    burn(cost / 2);
  });
}

void pipeline(const Periodic& program, Duration cost) {
  std::binary_semaphore second(0);
  std::binary_semaphore third(0);
  std::binary_semaphore done(0);
  const auto stage = [&](std::binary_semaphore& in, std::binary_semaphore& out) {
    for (;; out.release()) {
      in.acquire();
      burn(cost / 3);
    }
  };
  const std::jthread middle([&] { stage(second, third); });
  const std::jthread last([&] { stage(third, done); });
  program.run([&] {
    burn(cost / 3);
    second.release();
    done.acquire();
  });
}

void fork_join(const Periodic& program, Duration cost) {
  std::barrier meeting(4);
  const auto part = [&] {
    meeting.arrive_and_wait();
    burn(cost / 4);
    meeting.arrive_and_wait();
  };
  std::list<std::jthread> helpers;
  while (helpers.size() < 3) {
    helpers.emplace_back([&] {
      for (;;) {
        part();
      }
    });
  }
  program.run(part);
}

void child_per_job(const Periodic& program, Duration cost) {
  program.run([&] { Process([&] { burn(cost * 2 / 3); }).wait(); });
}

class Shapes : public LoadedTest {
 protected:
  // Runs one program of each shape at once, each in a group with a little more than it needs.
  void expect_deadlines_kept(Duration period, double util, int jobs) {
    std::list<Periodic> programs;
    for (const auto shape : {blocking, pipeline, fork_join, child_per_job}) {
      const Periodic& program = programs.emplace_back(period);
      spawn(tagged("shape" + std::to_string(programs.size()), every(period, scale(period, util))),
            [&] { shape(program, scale(period, util * 0.8)); });
    }
    // Until it has joined its group, a new process waits like any other.
    for (const Periodic& program : programs) {
      ASSERT_TRUE(eventually([&] { return program.jobs() > 0; }));
    }
    sleep_for(6 * period);  // to learn that a job blocks, and catch up
    std::vector<int> before(programs.size());
    std::ranges::transform(programs, before.begin(), &Periodic::misses);
    sleep_for(jobs * period);
    std::size_t index = 0;
    for (const Periodic& program : programs) {
      EXPECT_GE(program.jobs(), jobs) << "shape " << index;
      EXPECT_EQ(program.misses(), before[index]) << "shape " << index;
      ++index;
    }
  }
};

using CountedShapes = Shapes;
using SmpShapes = Shapes;

TEST_F(CountedShapes, KeepTheirDeadlinesBesideHogsAndAFlood) {
  start_hogs(4);
  start_flood();
  expect_deadlines_kept(80ms, 0.18, 40);
}

TEST_F(SmpShapes, KeepTheirDeadlinesBesideHogs) {
  start_hogs(24);
  expect_deadlines_kept(600ms, 0.35, 8);
}

TEST_F(CountedShapes, RtAppKeepsItsDeadlinesByItsOwnLog) {
  start_hogs(8);
  std::ofstream("/run/rt-app.json") << R"({
    "global": {"duration": 4, "calibration": 500, "logdir": "/run", "log_basename": "rt-app",
               "default_policy": "SCHED_OTHER", "lock_pages": false, "log_size": 1},
    "tasks": {"frame": {"run": 12000, "timer": {"ref": "tick", "period": 40000}}}})";
  ASSERT_EQ(spawn(tagged("rt-app", every(40ms, 20ms)),
                  [] {
                    std::ignore = freopen("/dev/null", "w", stderr);
                    become({"rt-app", "/run/rt-app.json"});
                  })
                .wait(),
            0);

  std::ifstream log("/run/rt-app-frame-0.log");
  std::vector<long> runs_us;
  for (std::string line; std::getline(log, line);) {
    std::istringstream row(line);
    // Its columns: idx perf run period start end rel_st slack, and more.
    const std::vector<long> cells{std::istream_iterator<long>(row), {}};
    if (cells.size() > 7) {
      runs_us.push_back(cells[2]);
      EXPECT_GE(cells[7], 0) << line;
    }
  }
  ASSERT_GT(runs_us.size(), 90);
  // More than a ninth of the period, which is what a fair scheduler would give it.
  EXPECT_GT(runs_us[runs_us.size() / 2], 8000);
}

TEST_F(CountedShapes, ADeadlineBelowThePeriodIsKept) {
  start_flood();
  const Periodic program(100ms, 20ms);
  spawn(tagged("early", {100ms, 20ms, 10ms}), program.burning(9500us));
  EXPECT_EQ(program.misses_in_next(30), 0);
  EXPECT_EQ(status_value("/cpus/0/util"), 0.5);
}

TEST_F(CountedShapes, AShortPeriodWorksBesideTheLongest) {
  start_flood();
  const Duration period = short_period();
  const Periodic quick(period);
  const Periodic slow(10s);
  const Canary hog;
  spawn(hog.body(0s));
  spawn(tagged("slow", every(10s, 5s)), slow.burning(4900ms));
  sleep_for(9s);
  spawn(tagged("quick", every(period, period * 3 / 10)), quick.burning(period * 3 / 20));
  EXPECT_EQ(slow.misses_in_next(1), 0);
  EXPECT_LT(quick.misses(), quick.jobs() / 100);
  EXPECT_LT(hog.longest_wait(), 5s);
}

TEST_F(CountedShapes, TheNearestTaggedAncestorWins) {
  start_flood();
  const ScratchCgroup& outer = tagged("outer", every(40ms, 10ms));
  const ScratchCgroup& inner = tagged("outer/inner", every(50ms, 10ms));
  const Periodic in_outer(40ms);
  const Periodic in_inner(50ms);
  spawn(cgroup("outer/leaf"), in_outer.burning(9ms));
  spawn(cgroup("outer/inner/leaf"), in_inner.burning(9ms));
  EXPECT_EQ(in_outer.misses_in_next(50), 0);
  EXPECT_EQ(in_inner.misses(), 0);
  EXPECT_NEAR(static_cast<double>(state_of(outer).jobs), in_outer.jobs(), 3);
  EXPECT_NEAR(static_cast<double>(state_of(inner).jobs), in_inner.jobs(), 3);
}

TEST_F(CountedShapes, ChangingATagBreaksNoOtherPromise) {
  start_agent({"--policy", "edl"});
  start_hogs(1);
  const Periodic victim(100ms);
  spawn(tagged("victim", every(100ms, 30ms)), victim.burning(29500us));
  const ScratchCgroup& restless = cgroup("restless");
  start_hogs(restless, 1);
  for (int change = 0; change < 150; ++change) {
    const Duration period = 2ms + 7ms * (change % 13);
    tag(restless.name(), every(period, scale(period, change % 2 == 0 ? 0.6 : 0.02)));
    sleep_for(17ms);
  }
  EXPECT_GT(victim.jobs(), 20);
  EXPECT_EQ(victim.misses(), 0);
}

TEST_F(SmpShapes, MovingAndSplittingAGroupBreaksNoOtherPromise) {
  start_hogs(24);
  std::list<Periodic> victims;
  for (const char* name : {"a", "b", "c", "d"}) {
    spawn(tagged(name, every(500ms, 250ms)), victims.emplace_back(500ms).burning(150ms));
  }
  const ScratchCgroup& restless = cgroup("restless");
  start_hogs(restless, 4);
  for (int change = 0; change < 40; ++change) {
    const Duration period = 20ms + 70ms * (change % 7);
    tag(restless.name(), every(period, scale(period, change % 2 == 0 ? 0.35 : 1.2)));
    sleep_for(100ms);
  }
  for (const Periodic& victim : victims) {
    EXPECT_GE(victim.jobs(), 6);
    EXPECT_EQ(victim.misses(), 0);
  }
}

// Its threads meet after each step, so one that is held back costs the others their CPU time too.
TEST_F(SmpShapes, ATagCostsNoParallelism) {
  const ScratchCgroup& group = cgroup("parallel");
  const Periodic flat_out(1us);
  Process& program = spawn(group, [&] { fork_join(flat_out, 800ms); });
  for (const int hogs : {0, 4}) {
    start_hogs(hogs);
    const double untagged = share_of({&program}, 3s);
    tag(group.name(), every(100ms, 10ms));
    EXPECT_GE(share_of({&program}, 3s), 0.9 * untagged) << hogs << " hogs";
    shell("spsctl unset parallel");
  }
}

TEST_F(SmpShapes, AReservationLargerThanOneCpuIsSplitAndKept) {
  start_hogs(24);
  const ScratchCgroup& group = tagged("wide", every(600ms, 900ms));
  EXPECT_EQ(state_of(group).cpus.size(), 2);
  const Periodic program(600ms);
  spawn(group, [&] { fork_join(program, 750ms); });
  EXPECT_EQ(program.misses_in_next(8), 0);
}

}  // namespace
}  // namespace sps::test
