// SPDX-License-Identifier: GPL-2.0
// Which short jobs go first, which wait, and where one goes on that has lost its CPU.
#include <sps/tuning.h>

#include "kernel/fixture.h"
#include "rig/gate.h"
#include "workload/stats.h"

namespace sps::test {
namespace {

// A process that never sleeps, and after each `work` sends a message to another.
class Producer {
 public:
  struct Tally {
    int messages;
    int wake_ups;
    Duration waited;  // from the latest message to each wake-up
  };

  explicit Producer(Duration work) {
    sem_init(&shared_[0].posts, 1, 0);
    processes_.emplace_back([&] { consume(shared_[0]); });
    processes_.emplace_back([&] {
      for (;; sem_post(&shared_[0].posts)) {
        burn(work);
        shared_[0].posted_at = read_clock();
      }
    });
  }

  [[nodiscard]] Tally tally_over(Duration duration) const {
    sleep_for(300ms);
    shared_[0].tally = {};
    sleep_for(duration);
    return shared_[0].tally;
  }

 private:
  struct Shared {
    sem_t posts;
    Duration posted_at;
    Tally tally;
  };

  [[noreturn]] static void consume(Shared& shared) {
    for (;; ++shared.tally.wake_ups) {
      sem_wait(&shared.posts);
      shared.tally.waited += read_clock() - shared.posted_at;
      for (++shared.tally.messages; sem_trywait(&shared.posts) == 0;) {
        ++shared.tally.messages;
      }
    }
  }

  Mapping<Shared> shared_{1};
  std::list<Process> processes_;
};

using CountedPreemption = LoadedTest;

TEST_F(CountedPreemption, ATaskThatIsWokenOftenGetsItsWorkOnceATurn) {
  for (const Duration work : {20us, 100us}) {
    const Producer::Tally tally = Producer(work).tally_over(1s);
    EXPECT_GT(tally.messages, 500);
    EXPECT_LT(tally.wake_ups, 1s / from_ns(SPS_TURN_NS)) << format_duration(work);
    EXPECT_GT(tally.wake_ups, bound(750, 200)) << format_duration(work);
  }
}

TEST_F(CountedPreemption, ATimerCutsTheTurnOfAProducerShort) {
  const Producer producer(20us);
  const Periodic program(7ms, bound(600us, 1500us));
  spawn(program.burning(100us));
  sleep_for(300ms);
  EXPECT_LE(program.misses_in_next(100), 2);
}

TEST_F(CountedPreemption, AHogThatSeldomWakesATaskMakesWayForIt) {
  const Producer::Tally tally = Producer(3ms).tally_over(1s);
  ASSERT_GT(tally.wake_ups, 200);
  EXPECT_LT(tally.waited / tally.wake_ups, 300us);
}

// As a script does, with `sleep 0.3` before each command.
TEST_F(CountedPreemption, WaitingForAChildThatSleepsEarnsCredit) {
  const Mapping<Duration> longest(1);
  start_hogs(4);
  Process& script = spawn([&] {
    burn(50ms);
    for (int round = 0; round < 4; ++round) {
      Process([] { sleep_for(300ms); }).wait();
      const Duration start = read_clock();
      Process([] { burn(5ms); }).wait();
      longest[0] = std::max(longest[0], read_clock() - start);
    }
  });
  ASSERT_EQ(script.wait(), 0);
  EXPECT_LT(longest[0], 20ms);
}

// As a server does that hands each request to a worker, and sleeps until the next.
TEST_F(CountedPreemption, AParentSavesUpAgainAfterItsChildsExit) {
  const Mapping<Duration> longest(1);
  start_hogs(4);
  Process& server = spawn([&] {
    for (int round = 0; round < 6; ++round) {
      const Process worker([] { burn(30ms); });
      const Duration due = read_clock() + 600ms;
      sleep_until(due);
      burn(10ms);
      longest[0] = std::max(longest[0], read_clock() - due);
    }
  });
  ASSERT_EQ(server.wait(), 0);
  EXPECT_LT(longest[0], 15ms);
}

using SmpPreemption = LoadedTest;

// Every 200 ms, CPU 1 starts on an idle allocation. Then CPU 0 starts a short job, and right after
// that RT work which cannot wait.
TEST_F(SmpPreemption, ADisplacedJobGoesOnWhereThereIsOnlyIdleAllocation) {
  constexpr Duration kCycle = 200ms;
  constexpr std::size_t kJobs = 20;
  Gate gate;
  const auto start = [&](const std::string& name, int cpu, Duration phase,
                         const Reservation& reservation) {
    const Process& worker = spawn(cgroup(name), [&] {
      for (Duration release = gate.wait() + phase;; release += kCycle) {
        sleep_until(release);
        burn(reservation.time * 3 / 4);
      }
    });
    pin(worker.pid(), {cpu});
    sleep_for(50ms);
    tag(name, reservation);
  };
  start("lazy", 1, 0ms, every(kCycle, 60ms));
  start("urgent", 0, 12ms, {kCycle, 24ms, 20ms});

  const Mapping<double> waits_ms(kJobs);
  Process& job = spawn([&] {
    Duration release = gate.wait() + 10ms;
    for (std::size_t i = 0; i < kJobs; ++i, release += kCycle) {
      pin(0, {0});
      pin(0, {0, 1});
      sleep_until(release);
      burn(10ms);
      waits_ms[i] = ratio(read_clock() - release - 10ms, 1ms);
    }
  });
  gate.open(100ms);
  ASSERT_EQ(job.wait(), 0);
  EXPECT_LT(lab::spread_of({&waits_ms[0], &waits_ms[0] + kJobs}).mean, 8);
}

}  // namespace
}  // namespace sps::test
