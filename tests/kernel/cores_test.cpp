// SPDX-License-Identifier: GPL-2.0
// CPUs that are not alike. Capacities are only numbers in a guest, so these assert placement.
#include <sched.h>

#include <atomic>

#include "kernel/commands.h"
#include "kernel/topology.h"

namespace sps::test {
namespace {

// A hog that tells where it is.
class Rover {
 public:
  [[nodiscard]] std::function<void()> body() const {
    return [this] {
      for (Trail& trail = trail_[0];; idle_loop(20)) {
        const int cpu = sched_getcpu();
        trail.moves += trail.cpu.exchange(cpu) != cpu ? 1 : 0;
      }
    };
  }

  [[nodiscard]] int cpu() const { return trail_[0].cpu; }
  [[nodiscard]] int moves() const { return trail_[0].moves; }

 private:
  struct Trail {
    std::atomic<int> cpu;
    std::atomic<int> moves;
  };

  Mapping<Trail> trail_{1};
};

class Roving : public LoadedTest {
 protected:
  // Kernel threads clean up for seconds after a loading, and a hog rightly makes way for them.
  void SetUp() override {
    LoadedTest::SetUp();
    sleep_until(ask_status().loaded + 5s);
  }

  void TearDown() override {
    pin(0, online_cpus());
    LoadedTest::TearDown();
  }

  // It first runs on `cpu`, and stays there.
  Process& start(const Rover& rover, int cpu) {
    pin(0, {cpu});
    Process& process = spawn(rover.body());
    pin(0, online_cpus());
    sleep_for(50ms);
    return process;
  }

  // Lets it use `allowed`. The test's own wake-up must not be what moves it.
  static void expect_to_settle(const Rover& rover, const Process& process, const CpuSet& allowed,
                               const CpuSet& best) {
    pin(0, {*online_cpus().begin()});
    pin(process.pid(), allowed);
    const int moves = rover.moves();
    int away = 0;
    for (int look = 0; look < 50; ++look) {
      sleep_for(10ms);
      away += best.contains(rover.cpu()) ? 0 : 1;
    }
    // Now and then it makes way for a burst of the kernel's own work, and comes back.
    EXPECT_LE(away, 8);
    // There SCHED_FIFO threads run the timers, and a hog cannot know that they are soon done.
    if (!is_preempt_rt()) {
      EXPECT_LE(rover.moves() - moves, 8);
    }
  }
};

class BoardUnequal : public Roving {
 protected:
  void SetUp() override {
    Roving::SetUp();
    for (const auto& [cpu, core] : read_cores()) {
      (core.speed == 1 ? big_ : little_).insert(cpu);
    }
    ASSERT_EQ(big_.size(), 2);
    ASSERT_EQ(little_.size(), 2);
  }

  CpuSet big_;
  CpuSet little_;
};

TEST_F(BoardUnequal, ALoneHogMovesToABigCoreAndStays) {
  const Rover rover;
  expect_to_settle(rover, start(rover, *little_.rbegin()), online_cpus(), big_);
}

TEST_F(BoardUnequal, AJobThatSleptOnALittleCoreWakesOnABigOne) {
  const Mapping<int> on_big(1);
  Process& sleeper = spawn([&] {
    for (const CpuSet all = online_cpus(); const int cpu : std::vector(20, *little_.rbegin())) {
      pin(0, {cpu});
      pin(0, all);
      sleep_for(5ms);
      on_big[0] += big_.contains(sched_getcpu()) ? 1 : 0;
    }
  });
  EXPECT_EQ(sleeper.wait(), 0);
  EXPECT_GE(on_big[0], 18);
}

TEST_F(BoardUnequal, HomesAreBigCoresFirstAndALittleOneHoldsMoreTime) {
  CpuSet homes;
  for (const char* name : {"first", "second"}) {
    const GroupState state = state_of(tagged(name, every(40ms, 30ms)));
    homes.insert(state.cpus.begin(), state.cpus.end());
    EXPECT_EQ(state.held, 30ms);
  }
  EXPECT_EQ(homes, big_);

  const GroupState state = state_of(tagged("third", every(40ms, 10ms)));
  ASSERT_THAT(state.cpus, testing::ElementsAre(testing::AnyOfArray(little_)));
  EXPECT_NEAR(ratio(10ms, state.held), read_cores().at(*state.cpus.begin()).speed, 0.001);
}

// The program itself makes up for the guest's cores being equally fast.
TEST_F(BoardUnequal, AnAutomaticReservationSurvivesAMoveBetweenKinds) {
  const Cores cores = read_cores();
  const Periodic program(20ms);
  const ScratchCgroup& player = cgroup("player");
  output_of("spsctl set player --period auto");
  const Process& process = spawn(player, [&] {
    pin(0, big_);
    program.run([&] { burn(scale(3ms, 1 / cores.at(sched_getcpu()).speed)); });
  });
  sleep_for(1500ms);
  for (const CpuSet& kind : {little_, big_}) {
    pin(process.pid(), kind);
    // It is out of reach of its home until the agent has noticed.
    EXPECT_LE(program.misses_in_next(60), 1);
    const GroupState state = state_of(player);
    ASSERT_THAT(state.cpus, testing::ElementsAre(testing::AnyOfArray(kind)));
    EXPECT_EQ(state.reservation.period, 20ms);
    EXPECT_NEAR(ratio(state.reservation.time, 3ms), 1.3, 0.3);
    EXPECT_NEAR(ratio(state.reservation.time, state.held), cores.at(*kind.begin()).speed, 0.001);
  }
}

// Each node has a little core and then a big one.
using BoardNuma = Roving;

TEST_F(BoardNuma, AHogGoesBackToItsMemoryEvenFromAFasterCore) {
  ASSERT_EQ(read_numa_nodes(), (std::map<int, int>{{0, 0}, {1, 0}, {2, 1}, {3, 1}}));
  const Rover rover;
  const Process& process = start(rover, 2);
  pin(process.pid(), {1});
  expect_to_settle(rover, process, {1, 2}, {2});
}

TEST_F(BoardNuma, HogsLeaveTheirMemoryOnlyForANodeThatIsClearlyIdler) {
  const std::array<Rover, 6> rovers;
  const auto abroad = [&](int count) {
    return std::count_if(rovers.begin(), rovers.begin() + count,
                         [](const Rover& rover) { return rover.cpu() == 1; });
  };
  pin(spawn(spin).pid(), {1});
  for (int hog = 0; hog < 2; ++hog) {
    pin(start(rovers[hog], 3).pid(), {1, 3});
  }
  pin(0, {0});
  for (int look = 0; look < 20; ++look, sleep_for(25ms)) {
    ASSERT_EQ(abroad(2), 0);
  }
  for (int hog = 2; hog < 6; ++hog) {
    pin(start(rovers[hog], 3).pid(), {1, 3});
  }
  EXPECT_TRUE(eventually([&] { return abroad(6) > 0; }, 1s));
}

// CPUs 2n and 2n + 1 share a core.
using WideCores = Roving;

TEST_F(WideCores, AHogLeavesASharedCoreForAnIdleOne) {
  pin(spawn(spin).pid(), {4});
  pin(spawn(spin).pid(), {6});
  const Rover rover;
  expect_to_settle(rover, start(rover, 5), {5, 7, 8, 9}, {8, 9});
}

TEST_F(WideCores, TwoHeavyGroupsGetACoreEach) {
  const auto core_for = [&](const char* name) {
    return core_siblings(*state_of(tagged(name, every(40ms, 32ms))).cpus.begin());
  };
  EXPECT_NE(core_for("first"), core_for("second"));
}

}  // namespace
}  // namespace sps::test
