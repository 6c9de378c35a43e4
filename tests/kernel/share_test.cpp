// SPDX-License-Identifier: GPL-2.0
// The table: how it is learnt, and how closely it is delivered.
#include <csignal>
#include <random>

#include "kernel/fixture.h"

namespace sps::test {
namespace {

constexpr Duration kWindow = 100ms;
constexpr Duration kReserved = 50ms;

// What `table` delivers in the first `age` of a window.
Duration fluid(const std::vector<double>& table, Duration age) {
  const Duration step = kWindow / table.size();
  Duration sum{};
  for (std::size_t i = 0; i < table.size(); ++i) {
    sum += scale(std::clamp<Duration>(age - static_cast<int>(i) * step, 0ns, step), table[i]);
  }
  return sum;
}

class CountedShare : public KernelTest {
 protected:
  struct Sample {
    Duration age;
    Duration received;
  };

  // Jobs of random length teach the agent a curve. Then it is stopped, and one long job is traced.
  void expect_delivery_within_a_quantum(const std::string& policy, Duration quantum) {
    start_agent({"--policy", policy, "--quantum", format_duration(quantum)});
    start_hogs(1);
    const Mapping<Sample> samples(20'000);
    const Mapping<int> count(1);  // negative asks for the trace
    spawn(tagged("traced", every(kWindow, kReserved)), [&] {
      std::mt19937 rng(1);
      Duration release = read_clock();
      for (; count[0] == 0; sleep_until(release += kWindow)) {
        burn(scale(kReserved, std::uniform_real_distribution(0.0, 0.8)(rng)));
      }
      const Duration before = read_clock(CLOCK_THREAD_CPUTIME_ID);
      int taken = 0;
      for (Duration received{}; received < kReserved * 3 / 4; burn(5us)) {
        const Duration age = read_clock() - release;
        received = read_clock(CLOCK_THREAD_CPUTIME_ID) - before;
        samples[taken++] = {age, received};
      }
      count[0] = taken;
    });
    sleep_for(2s);
    std::vector<double> table;
    do {
      agent().signal(SIGCONT);
      sleep_for(30ms);
      table = live_table();
    } while (table != live_table());
    agent().signal(SIGSTOP);
    count[0] = -1;
    sleep_for(3 * kWindow);

    ASSERT_GT(count[0], 500);
    EXPECT_EQ(table.front() == table.back(), policy == "gps");
    Duration worst{};
    for (int i = 0; i < count[0]; ++i) {
      // Closer to the deadline than this, the guard's margin comes before the table.
      if (kWindow - samples[i].age - (kReserved - samples[i].received) > 3ms) {
        worst = std::max(worst, abs(samples[i].received - fluid(table, samples[i].age)));
      }
    }
    EXPECT_LE(worst, is_preempt_rt() ? std::max<Duration>(quantum, 1ms) : quantum);
    EXPECT_GT(worst, quantum / 8);
  }
};

TEST_F(CountedShare, FollowsAFlatTable) { expect_delivery_within_a_quantum("gps", 1ms); }

TEST_F(CountedShare, FollowsALearntTable) { expect_delivery_within_a_quantum("sps-classic", 1ms); }

TEST_F(CountedShare, FollowsALearntTableWithAQuantumBelowTheTick) {
  expect_delivery_within_a_quantum("sps-classic", 250us);
}

// Under sps, a flood is out of credit, and its time would count as idle.
TEST_F(CountedShare, TheTableStartsAsGpsAndFollowsTheIdleTime) {
  start_agent({"--policy", "sps-classic"});
  const ScratchCgroup& group = tagged("learnt", every(40ms, 12ms));
  EXPECT_THAT(live_table(), testing::Each(testing::DoubleNear(0.3, 0.001)));

  sleep_for(300ms);  // or the first jobs would find the CPU busy with the agent's start
  const Periodic program(40ms);
  spawn(group, program.burning(10ms));
  EXPECT_TRUE(eventually([] { return live_table().front() == 0; }));
  EXPECT_EQ(live_table().back(), 1);

  start_flood();
  EXPECT_TRUE(eventually([] { return live_table().front() > 0.2; }));
  EXPECT_EQ(program.misses(), 0);
}

}  // namespace
}  // namespace sps::test
