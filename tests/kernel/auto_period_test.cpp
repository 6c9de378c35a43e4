// SPDX-License-Identifier: GPL-2.0
// A period of 'auto', for programs that are late beside hogs until it is found.
#include <csignal>
#include <semaphore>
#include <thread>

#include "control/json.h"
#include "kernel/commands.h"
#include "model/quantile.h"

namespace sps::test {
namespace {

constexpr Duration kFindingTime = 3s;

// A game under a frame-rate cap: it sleeps for what is left of a frame's time, and does not make up
// for one that was late. The test may change what it does while it runs.
class Game {
 public:
  // A frame takes from half of `cost` to one and a half, and one in fifty takes twice `cost`.
  void play(Duration period, Duration cost) const { set(Mode::kPlaying, period, cost); }
  void load() const { set(Mode::kLoading, {}, {}); }
  void pause() const { set(Mode::kPaused, {}, {}); }

  [[noreturn]] void run() const {
    State& state = state_[0];
    std::mt19937 random(seed());
    for (Duration due = read_clock();;) {
      if (state.mode == Mode::kPlaying) {
        const double size =
            random() % 50 == 0 ? 2 : std::uniform_real_distribution(0.5, 1.5)(random);
        burn(scale(state.cost, size));
        due += state.period;
        state.late += read_clock() > due ? 1 : 0;
        ++state.frames;
      } else if (state.mode == Mode::kLoading) {
        burn(10ms);
      } else {
        due += 100ms;
      }
      if (read_clock() < due) {
        sleep_until(due);
      } else {
        due = read_clock();
      }
    }
  }

  // The fraction of frames that are late, over the next `duration`.
  [[nodiscard]] double late_over(Duration duration) const {
    const State before = state_[0];
    sleep_for(duration);
    const int frames = state_[0].frames - before.frames;
    fmt::print("{} of {} frames were late\n", state_[0].late - before.late, frames);
    return frames == 0 ? 1 : static_cast<double>(state_[0].late - before.late) / frames;
  }

 private:
  enum class Mode { kPaused, kLoading, kPlaying };

  struct State {
    Mode mode;
    Duration period;
    Duration cost;
    int frames;
    int late;
  };

  void set(Mode mode, Duration period, Duration cost) const {
    state_[0].period = period;
    state_[0].cost = cost;
    state_[0].mode = mode;
  }

  Mapping<State> state_{1};
};

testing::AssertionResult comes_to_period(const std::string& cgroup, Duration period) {
  const Duration start = read_clock();
  GroupState group;
  do {
    sleep_for(100ms);
    group = state_of(cgroup);
    if (group.period_state == "found" && group.state == "ok" &&
        std::abs(ratio(group.reservation.period, period) - 1) < 0.02) {
      fmt::print("{} after {}\n", group.reservation.describe(),
                 format_duration(round_up(read_clock() - start)));
      return testing::AssertionSuccess();
    }
  } while (read_clock() < start + kFindingTime);
  return testing::AssertionFailure()
         << group.state << ", " << group.period_state << ", " << group.reservation.describe();
}

bool comes_to_be(const std::string& cgroup, const std::string& period_state) {
  return eventually([&] { return state_of(cgroup).period_state == period_state; }, 5s);
}

using CountedAutoPeriod = LoadedTest;

TEST_F(CountedAutoPeriod, FollowsAGameFromLoadingThroughANewRateToAPause) {
  const Game game;
  game.play(16667us, 4ms);
  spawn(cgroup("game"), [&] { game.run(); });
  start_hogs(8);
  ASSERT_GT(game.late_over(500ms), 0.5);
  game.load();
  EXPECT_THAT(output_of("spsctl set game --period auto"), HasSubstr("up to 50% of whatever"));
  ASSERT_TRUE(comes_to_be("/game", "none"));
  EXPECT_EQ(state_of("/game").jobs, 0);

  game.play(16667us, 4ms);
  ASSERT_TRUE(comes_to_period("/game", 16667us)) << agent().err();
  EXPECT_LE(game.late_over(4s), 0.01);
  EXPECT_LE(state_of("/game").misses, 2);

  game.play(6944us, 1500us);
  ASSERT_TRUE(comes_to_period("/game", 6944us)) << agent().err();
  EXPECT_LE(game.late_over(2s), 0.01);

  game.pause();
  ASSERT_TRUE(comes_to_be("/game", "paused"));
  EXPECT_EQ(status_value("/cpus/0/util"), 0);
  game.play(6944us, 1500us);
  sleep_for(500ms);
  EXPECT_LE(game.late_over(1s), 0.01);
}

TEST_F(CountedAutoPeriod, IsNotThePaceAtWhichABusyThreadWakesAnother) {
  spawn(cgroup("decoder"), [] {
    std::counting_semaphore<> wanted(0);
    const std::jthread reader([&] {
      for (;; burn(300us)) {
        wanted.acquire();
      }
    });
    for (;; wanted.release()) {
      burn(10ms);
    }
  });
  output_of("spsctl set decoder --period auto");
  sleep_for(7s);
  EXPECT_EQ(state_of("/decoder").period_state, "none");
}

TEST_F(CountedAutoPeriod, ServesThePeriodicThreadAmongBusyOnes) {
  const Periodic mixer(10ms);
  start_hogs(4);
  const ScratchCgroup& group = cgroup("daw");
  output_of("spsctl set daw --period auto");
  spawn(group, [&] {
    pthread_setname_np(pthread_self(), "worker");
    std::thread(spin).detach();
    std::thread(spin).detach();
    pthread_setname_np(pthread_self(), "mix, 1");
    mixer.run([] { burn(1ms); });
  });
  ASSERT_TRUE(comes_to_period("/daw", 10ms)) << agent().err();
  start_flood();
  EXPECT_LE(mixer.misses_in_next(200), 2);
  EXPECT_EQ(state_of(group).threads, "mix? 1");
  EXPECT_LT(state_of(group).util, 0.2);
}

TEST_F(CountedAutoPeriod, RunSaysWhatItChoseOrThatThereIsNoPeriod) {
  save("/run/player.json", R"({"global": {"duration": 3, "calibration": 100, "logdir": "/run",
      "lock_pages": false, "log_size": "disable"},
      "tasks": {"player": {"runtime": 4000, "timer": {"ref": "a", "period": 20000}}}})");
  output_of("cat $(command -v rt-app) $(ldd $(command -v rt-app) | grep -o '/[^ ]*') >/dev/null");
  const Outcome player = shell("spsctl run -- rt-app /run/player.json");
  EXPECT_EQ(player.status, 0);
  EXPECT_THAT(
      player.err,
      HasSubstr("spsctl: found a period of 20ms (50.0Hz) in the threads 'player': reserved "));

  Process hog = Process::exec({"spsctl", "run", "sh", "-c", "while :; do :; done"});
  ASSERT_TRUE(eventually([&] { return !hog.err().empty(); }));
  const GroupState group = ask_list().groups.at(0);
  EXPECT_EQ(group.state, "watching");
  const std::vector<Process*> rivals = start_hogs(3);
  // A quarter, and a little for its trials.
  EXPECT_NEAR(usage_of({group.cgroup}, 4s).front(), 0.26, 0.03);
  hog.signal(SIGTERM);
  EXPECT_EQ(hog.wait(), 128 + SIGTERM);
  EXPECT_EQ(hog.err(),
            "spsctl: found no period so far: the program runs untagged until it keeps one");
}

using CountedAutoPeriodSources = KernelTest;

TEST_F(CountedAutoPeriodSources, ARuleFindsItsPeriodAndAContainerKeepsItsPercentageOverARestart) {
  save("/run/auto.toml",
       "[containers]\nmax_reservation = '25%'\n[[rule]]\ncgroup = '/ruled'\nperiod = 'auto'\n");
  start_agent({"--config", "/run/auto.toml"});
  spawn(cgroup("ruled"), [] { run_periodically(40ms, [] { return 2ms; }); });
  const Game game;
  game.load();
  const Json state{{"pid", spawn(cgroup("pod"), [&] { game.run(); }).pid()},
                   {"annotations", {{"sps.period", "auto"}, {"sps.reservation", "25%"}}}};
  save("/run/state.json", state.dump());
  sleep_for(100ms);
  output_of("spsctl oci-hook </run/state.json");
  EXPECT_TRUE(comes_to_period("/ruled", 40ms));
  ASSERT_TRUE(comes_to_be("/pod", "none"));
  EXPECT_NEAR(state_of("/pod").util, 0.25, 1e-6);

  game.play(33333us, 2ms);
  EXPECT_TRUE(comes_to_period("/pod", 33333us));
  start_agent({"--config", "/run/auto.toml"});
  EXPECT_NEAR(state_of("/pod").util, 0.25, 1e-6);
  EXPECT_TRUE(comes_to_period("/pod", 33333us));
  EXPECT_TRUE(comes_to_period("/ruled", 40ms));
  game.pause();
  ASSERT_TRUE(comes_to_be("/pod", "paused"));
  EXPECT_NEAR(state_of("/pod").util, 0.25, 1e-6);
  EXPECT_EQ(state_of("/pod").origin, "container");
}

}  // namespace
}  // namespace sps::test
