// SPDX-License-Identifier: GPL-2.0
// Jobs that wait for a process outside their group, which has too little CPU to be in time.
#include <linux/futex.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>

#include <atomic>
#include <csignal>

#include "kernel/commands.h"
#include "kernel/helpers.h"
#include "kernel/probes.h"

namespace sps::test {
namespace {

using enum Channel::Kind;

class Lending : public LoadedTest {
 protected:
  // At nice 19 beside hogs, it gets less than 1% of a CPU.
  Process& spawn_helper(const std::function<void()>& body) {
    Process& helper = spawn(body);
    set_nice(helper.pid(), 19);
    return helper;
  }

  // Each job does `wait`, and then works for a tenth of the period.
  Process& start_waiter(const Periodic& program, Duration period, std::function<void()> wait) {
    group_ = &tagged("waiter", every(period, period * 3 / 10));
    return spawn(*group_, [&] {
      program.run([&] {
        wait();
        burn(period / 10);
      });
    });
  }

  // The first waits are long, since whom they are for has yet to be seen.
  static void let_it_learn(const Periodic& program) {
    ASSERT_TRUE(eventually([&] { return program.jobs() > 3; }));
    ASSERT_TRUE(eventually([&] { return program.misses_in_next(10) == 0; }, 90s));
  }

  void expect_deadlines_kept(const Periodic& program, int jobs) {
    ASSERT_NO_FATAL_FAILURE(let_it_learn(program));
    const GroupState before = state_of(*group_);
    EXPECT_EQ(program.misses_in_next(jobs), 0);
    const GroupState after = state_of(*group_);
    EXPECT_GT(after.lent, before.lent);
    EXPECT_EQ(after.misses, before.misses);
    EXPECT_EQ(after.doubtful_jobs, before.doubtful_jobs);
    EXPECT_NEAR(static_cast<double>(after.jobs - before.jobs), jobs, 0.1 * jobs + 2);
  }

  void expect_lock_is_got(int protocol) {
    const SharedMutex mutex(protocol);
    const Periodic program(20ms);
    // With no rival, it is often found with the mutex.
    set_nice(spawn(mutex.holder(2ms)).pid(), 5);
    start_waiter(program, 20ms, [&] { mutex.hold(0s); });
    start_hogs(4);
    expect_deadlines_kept(program, 150);
  }

  void expect_call_is_answered(Channel::Kind kind, Duration period) {
    const Channel channel(kind);
    const Periodic program(period);
    spawn_helper(channel.server(period / 10));
    start_waiter(program, period, [&] { channel.call(); });
    start_hogs(3);
    start_flood();
    expect_deadlines_kept(program, 60);
  }

  const ScratchCgroup* group_ = nullptr;
};

using CountedLending = Lending;
using SmpLending = Lending;

TEST_F(CountedLending, ThroughAPlainMutex) { expect_lock_is_got(PTHREAD_PRIO_NONE); }
TEST_F(CountedLending, ThroughAnInheritingMutex) { expect_lock_is_got(PTHREAD_PRIO_INHERIT); }
TEST_F(CountedLending, ThroughAPipe) { expect_call_is_answered(kPipe, 8ms); }
TEST_F(CountedLending, ThroughASocket) { expect_call_is_answered(kSocket, 25ms); }
TEST_F(CountedLending, ThroughAConditionVariable) { expect_call_is_answered(kCondition, 15ms); }

// As Rust's and malloc's do, it keeps a number where glibc's mutex has its owner.
TEST_F(CountedLending, ThroughALockThatOnlyLooksLikeAMutex) {
  struct Lock {
    std::atomic<int> state;
    int flags;
    pid_t number;
  };
  const Mapping<Lock> lock(1);
  const auto hold = [&](Duration cost) {
    while (lock[0].state.exchange(2) != 0) {
      syscall(SYS_futex, &lock[0], FUTEX_WAIT, 2, nullptr);
    }
    burn(cost);
    lock[0].state = 0;
    syscall(SYS_futex, &lock[0], FUTEX_WAKE, 1);
  };
  const Periodic program(20ms);
  lock[0].number = start_hogs(4).front()->pid();
  const Process& holder = spawn([&] {
    for (;; burn(4ms)) {
      hold(2ms);
    }
  });
  set_nice(holder.pid(), 10);
  start_waiter(program, 20ms, [&] { hold(0s); });
  sleep_for(1s);
  expect_deadlines_kept(program, 100);
}

// It sleeps while both wait, and then needs more than either has.
TEST_F(CountedLending, FromTwoGroupsToOneHelper) {
  const Fd calls(eventfd(0, EFD_SEMAPHORE));
  const std::array answers{Fd(eventfd(0, 0)), Fd(eventfd(0, 0))};
  const std::array programs{Periodic(40ms), Periodic(40ms)};
  eventfd_t count = 0;
  spawn_helper([&] {
    while (eventfd_read(calls.get(), &count) == 0 && eventfd_read(calls.get(), &count) == 0) {
      sleep_for(1ms);
      burn(12ms);
      eventfd_write(answers[0].get(), 1);
      eventfd_write(answers[1].get(), 1);
    }
  });
  const std::array groups{&tagged("a", every(40ms, 9ms)), &tagged("b", every(40ms, 9ms))};
  for (const int i : {0, 1}) {
    spawn(*groups.at(i), [&] {
      programs.at(i).run([&] {
        eventfd_write(calls.get(), 1);
        eventfd_read(answers.at(i).get(), &count);
      });
    });
  }
  sleep_for(500ms);
  start_hogs(3);
  ASSERT_NO_FATAL_FAILURE(let_it_learn(programs[0]));
  const std::array lent{state_of(*groups[0]).lent, state_of(*groups[1]).lent};
  EXPECT_EQ(programs[0].misses_in_next(40), 0);
  for (const int i : {0, 1}) {
    EXPECT_GT(state_of(*groups.at(i)).lent - lent.at(i), 40 * 2ms) << i;
  }
}

TEST_F(CountedLending, AlongAChainOfTwo) {
  const Channel first(kSocket);
  const Channel second(kPipe);
  const Periodic program(20ms);
  spawn_helper(second.server(1ms));
  spawn_helper(first.server([&] {
    burn(500us);
    second.call();
    burn(500us);
  }));
  start_waiter(program, 20ms, [&] { first.call(); });
  start_hogs(4);
  expect_deadlines_kept(program, 60);
}

TEST_F(CountedLending, ToAHelperThatIsOverItsLimit) {
  enable_controller("cpu");
  const Channel channel(kSocket);
  const Periodic program(20ms);
  const ScratchCgroup& limited = cgroup("limited");
  limited.write("cpu.max", "20000 100000");
  spawn(limited, channel.server(2ms));
  start_hogs(limited, 2);
  start_waiter(program, 20ms, [&] { channel.call(); });
  expect_deadlines_kept(program, 60);
  EXPECT_LT(usage_of({limited.name()}, 2s)[0], 0.23);
}

TEST_F(CountedLending, ToTheSuccessorOfAHelperThatExits) {
  const Channel channel(kPipe);
  const Periodic program(20ms);
  Process& first = spawn_helper([&] {
    channel.server([&] {
      burn(2ms);
      if (program.jobs() == 40) {
        _exit(0);
      }
    })();
  });
  start_waiter(program, 20ms, [&] { channel.call(); });
  start_hogs(3);
  ASSERT_EQ(first.wait(), 0);
  sleep_for(100ms);
  const Duration lent = state_of(*group_).lent;
  sleep_for(300ms);
  EXPECT_EQ(state_of(*group_).lent, lent);

  spawn_helper([&] {
    channel.answer();
    channel.server(2ms)();
  });
  expect_deadlines_kept(program, 40);
}

TEST_F(CountedLending, ToASpinnerBreaksNoPromiseAndGainsNothing) {
  const SharedMutex mutex(PTHREAD_PRIO_INHERIT);
  Process& spinner = spawn_helper([&] { mutex.hold(1h); });
  ASSERT_TRUE(eventually([&] { return spinner.cpu_time() > 10ms; }));
  const ScratchCgroup& group = tagged("lender", every(20ms, 6ms));
  Process& lender = spawn(group, [&] {
    for (;;) {
      const timespec limit = to_timespec(read_clock(CLOCK_REALTIME) + 50ms);
      pthread_mutex_timedlock(mutex.get(), &limit);
    }
  });
  const Periodic other(30ms);
  spawn(tagged("other", every(30ms, 15ms)), other.burning(14ms));
  start_hogs(4);
  sleep_for(300ms);

  const int missed = other.misses();
  const double share = share_of({&spinner, &lender}, 2s);
  EXPECT_GT(share, 0.25);
  EXPECT_LT(share, 0.33);
  EXPECT_EQ(other.misses(), missed);
}

TEST_F(CountedLending, LeavesShortJobsQuickerThanFifoDoes) {
  const Channel channel(kSocket);
  const Periodic program(20ms);
  const pid_t helper = spawn(channel.server(2ms)).pid();
  const pid_t waiter = start_waiter(program, 20ms, [&] { channel.call(); }).pid();
  start_hogs(4);
  const auto mean_delay = [] {
    constexpr int kJobs = 300;
    Duration delay{};
    for (int job = 0; job < kJobs; ++job) {
      const Duration release = read_clock() + 3700us;
      sleep_until(release);
      burn(200us);
      delay += read_clock() - release;
    }
    return delay / kJobs;
  };
  let_it_learn(program);
  const int missed = program.misses();
  const Duration beside_tag = mean_delay();
  EXPECT_EQ(program.misses(), missed);

  set_policy(helper, SCHED_FIFO, 1);
  set_policy(waiter, SCHED_FIFO, 1);
  const Duration beside_fifo = mean_delay();
  fmt::print("short jobs: {}, and {} beside SCHED_FIFO\n", format_duration(beside_tag),
             format_duration(beside_fifo));
  EXPECT_LT(beside_tag, beside_fifo * 3 / 4);
}

TEST_F(CountedLending, ShowsInTopTheJsonAndTheTrace) {
  start_agent({"--trace"});
  const Channel channel(kPipe);
  const Periodic program(20ms);
  spawn_helper(channel.server(2ms));
  start_waiter(program, 20ms, [&] { channel.call(); });
  let_it_learn(program);
  start_hogs(1);
  EXPECT_THAT(output_of("spsctl top --count 1"),
              testing::ContainsRegex("LENT\n/waiter .* (9|10)\\.[0-9]%\n"));
  EXPECT_THAT(output_of("spsctl list --json"), testing::ContainsRegex("\"lent_ns\": [1-9]"));
  EXPECT_THAT(output_of("timeout 5 grep -m1 'sps lend' /sys/kernel/tracing/trace_pipe"),
              HasSubstr("sps lend cgroup="));
}

TEST_F(SmpLending, ToAHelperOnAnotherCpu) {
  const Channel channel(kSocket);
  const Periodic program(200ms);
  const pid_t helper = spawn_helper(channel.server(10ms)).pid();
  start_waiter(program, 200ms, [&] { channel.call(); });
  const int other = (*state_of(*group_).cpus.begin() + 1) % 4;
  pin(helper, {other});
  for (const Process* hog : start_hogs(3)) {
    pin(hog->pid(), {other});
  }
  expect_deadlines_kept(program, 15);
  pin(helper, {0, 1, 2, 3});
  start_hogs(8);
  EXPECT_EQ(program.misses_in_next(15), 0);
}

}  // namespace
}  // namespace sps::test
