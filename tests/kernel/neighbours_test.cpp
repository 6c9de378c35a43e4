// SPDX-License-Identifier: GPL-2.0
// Untagged cgroups get what they get under EEVDF, in the same boot, on one CPU and on four.
#include <sched.h>

#include <atomic>
#include <random>
#include <thread>

#include "kernel/commands.h"
#include "kernel/files.h"
#include "kernel/topology.h"
#include "model/weight.h"
#include "rig/gate.h"
#include "unit/fair_cpu.h"

namespace sps::test {
namespace {

class Neighbours : public LoadedTest {
 protected:
  const ScratchCgroup& weighted(const std::string& name, int weight) {
    const ScratchCgroup& group = cgroup(name);
    group.write("cpu.weight", std::to_string(weight));
    watched_.push_back(group.name());
    return group;
  }

  // So many for each CPU. They run for `run` at a time, and do not sleep if `nap` is zero.
  void start_nappers(const ScratchCgroup& group, int count, Duration run, Duration nap,
                     int nice = 0) {
    for (int task = 0; task < count * cpus_; ++task) {
      const Process& napper = spawn([=] {
        for (;; burn(run)) {
          if (nap > 0ns) {
            sleep_for(nap);
          }
        }
      });
      group.add(napper.pid());
      set_nice(napper.pid(), nice);
      nices_.emplace_back(napper.pid(), nice);
    }
  }

  void start_spinners(const ScratchCgroup& group, int count) {
    start_nappers(group, count, 1s, 0s);
  }

  // Unloads the scheduler half-way. Returns the shares that it gave. Where `exact` shares are
  // given, anything between those and EEVDF's will do.
  std::vector<double> expect_shares_as_under_eevdf(const std::vector<double>& exact = {}) {
    std::vector<double> ours = measure();
    EXPECT_TRUE(agent().running()) << agent().err();
    freeze_starved(true);
    stop_agent();
    freeze_starved(false);
    // EEVDF does not learn of a nice value that was set under sched_ext.
    for (const auto& [pid, nice] : nices_) {
      set_nice(pid, nice - 1);
      set_nice(pid, nice);
    }
    const std::vector<double> eevdf = measure();
    for (std::size_t i = 0; i < watched_.size(); ++i) {
      const auto [least, most] = std::minmax(eevdf[i], exact.empty() ? eevdf[i] : exact[i]);
      EXPECT_NEAR(ours[i], std::clamp(ours[i], least, most), tolerance_) << watched_[i];
      // The tolerance alone would let a small share be nothing at all.
      EXPECT_GE(ours[i], least / 2) << watched_[i];
      fmt::print("{}: {:.3f}, and {:.3f} under EEVDF{}\n", watched_[i], ours[i], eevdf[i],
                 exact.empty() ? "" : fmt::format(", of {:.3f}", exact[i]));
    }
    return ours;
  }

  // A hog against nappers, which all want 40% of a CPU.
  void expect_weights_to_hold_against_nappers() {
    enable_controller("cpu");
    start_spinners(weighted("heavy", 1000), 1);
    start_nappers(weighted("equal", 1000), 4, 2ms, 3ms);
    const ScratchCgroup& light = weighted("light", 1);
    start_nappers(light, 4, 2ms, 3ms);
    const ScratchCgroup& idle = weighted("idle", 100);
    idle.write("cpu.idle", "1");
    start_nappers(idle, 2, 2ms, 3ms);
    starved_ = {&light, &idle};
    const std::vector<double> shares = expect_shares_as_under_eevdf({0.5, 0.5, 0, 0});
    // Rescues give them this much. A CPU that is left with only these tasks would give more.
    EXPECT_LT(shares[2] + shares[3], bound(0.012, tolerance_));
  }

  // Seven cgroups, two levels deep, whose weights change while they run. EEVDF gives a cgroup
  // nothing for the moments in which all its tasks nap, so such a one gets less than its exact
  // max-min share there. With credit it gets all of that.
  void expect_a_random_tree_to_match(unsigned seed) {
    std::mt19937 random(seed);
    const auto any = [&](int least, int most) {
      return least + static_cast<int>(random() % (most - least + 1));
    };
    // Beside such weights, the test itself would take most of a minute to start them all.
    std::optional<Referee> referee(std::in_place);
    enable_controller("cpu");
    FairCpu model;
    std::vector<std::pair<const ScratchCgroup*, int>> changes;
    for (const auto& [name, parent] :
         {std::pair{"a", 0}, {"b", 0}, {"b/x", 2}, {"b/y", 2}, {"c", 0}, {"c/x", 5}, {"c/y", 5}}) {
      const ScratchCgroup& group = weighted(name, any(1, 10'000));
      changes.emplace_back(&group, any(30, 400));
      const u32 node = model.add_cgroup(parent, changes.back().second);
      if (node == 2 || node == 5) {
        group.write("cgroup.subtree_control", "+cpu");
        continue;
      }
      const int count = any(1, 3);
      const Duration run = 500us * any(1, 16);
      const Duration nap = 2ms * any(0, 3);
      const int nice = any(-5, 5);
      start_nappers(group, count, run, nap, nice);
      model.add_task({node, nice_weight(nice), to_ns(count * run), to_ns(run + nap)});
    }
    sleep_for(300ms);
    for (const auto& [group, weight] : changes) {
      group->write("cpu.weight", std::to_string(weight));
    }
    referee.reset();
    const std::vector<double> s = model.max_min_shares();
    expect_shares_as_under_eevdf({s[0], s[1] + s[2], s[1], s[2], s[3] + s[4], s[3], s[4]});
  }

  void expect_a_fork_loop_to_match(const std::vector<double>& exact) {
    start_spinners(cgroup("hogs"), 2);
    const ScratchCgroup& forks = cgroup("forks");
    watched_ = {"hogs", "forks"};
    for (int parent = 0; parent < 3 * cpus_; ++parent) {
      spawn(forks, [] {
        for (;;) {
          Process([] { burn(1ms); }).wait();
        }
      });
    }
    expect_shares_as_under_eevdf(exact);
  }

  // Together they want every CPU.
  void expect_a_thousand_tiny_tasks_to_be_held_by_their_cgroup() {
    enable_controller("cpu");
    const Mapping<std::atomic<int>> started(1);
    spawn(weighted("tiny", 100), [&] {
      std::vector<std::jthread> threads(1000);
      for (std::jthread& thread : threads) {
        thread = std::jthread([&] {
          for (++started[0]; started[0] < 1000;) {
            sleep_for(500ms);
          }
          for (;; sleep_for(200ms)) {
            burn(200us * cpus_);
          }
        });
      }
    });
    ASSERT_TRUE(eventually([&] { return started[0] == 1000; }, 60s));
    start_spinners(weighted("hogs", 100), 2);
    expect_shares_as_under_eevdf(halves_unless_eevdf_gives_them());
  }

  // Across CPUs, the EEVDF of Linux 6.x gives short-lived or napping tasks up to two thirds, beside
  // hogs of the same cpu.weight. That of PREEMPT_RT gives a fork loop only two fifths.
  [[nodiscard]] std::vector<double> halves_unless_eevdf_gives_them() const {
    const bool lopsided =
        is_preempt_rt() || read_file("/proc/sys/kernel/osrelease").value_or("").starts_with("6.");
    return cpus_ > 1 && lopsided ? std::vector{0.5, 0.5} : std::vector<double>();
  }

  const int cpus_ = static_cast<int>(online_cpus().size());
  double tolerance_ = cpus_ == 1 ? 0.02 : 0.04;
  std::vector<std::string> watched_;

 private:
  // Of the whole machine.
  [[nodiscard]] std::vector<double> measure() const {
    const Referee referee;
    sleep_for(600ms);
    std::vector<double> shares = usage_of(watched_, 2s);
    for (double& share : shares) {
      share /= cpus_;
    }
    return shares;
  }

  // Unloading waits for RCU when EEVDF has the tasks again. One that it leaves waiting for half a
  // minute may have been preempted in a read section.
  void freeze_starved(bool frozen) const {
    for (const ScratchCgroup* group : starved_) {
      group->write("cgroup.freeze", frozen ? "1" : "0");
      EXPECT_TRUE(eventually([&] {
        return read_file(group->path() + "/cgroup.events")
            .value_or("")
            .ends_with(frozen ? "frozen 1" : "frozen 0");
      })) << group->name();
    }
  }

  std::vector<const ScratchCgroup*> starved_;
  std::vector<std::pair<pid_t, int>> nices_;
};

using CountedNeighbours = Neighbours;
using SmpNeighbours = Neighbours;
using SystemdNeighbours = Neighbours;

TEST_F(CountedNeighbours, WeightsHoldAgainstNappers) { expect_weights_to_hold_against_nappers(); }
TEST_F(SmpNeighbours, WeightsHoldAgainstNappers) { expect_weights_to_hold_against_nappers(); }

TEST_F(CountedNeighbours, ARandomTreeWithChangingWeights) { expect_a_random_tree_to_match(seed()); }
TEST_F(SmpNeighbours, ARandomTreeWithChangingWeights) { expect_a_random_tree_to_match(seed() + 1); }

// Each parent and its child together are one task that never sleeps.
TEST_F(CountedNeighbours, AForkLoopWithoutTheController) {
  expect_a_fork_loop_to_match({0.4, 0.6});
}

TEST_F(SmpNeighbours, AForkLoop) {
  enable_controller("cpu");
  expect_a_fork_loop_to_match(halves_unless_eevdf_gives_them());
}

TEST_F(CountedNeighbours, AThousandTinyTasks) {
  expect_a_thousand_tiny_tasks_to_be_held_by_their_cgroup();
}

TEST_F(SmpNeighbours, AThousandTinyTasks) {
  expect_a_thousand_tiny_tasks_to_be_held_by_their_cgroup();
}

TEST_F(CountedNeighbours, NiceHoldsAgainstNappersWithoutTheController) {
  watched_ = {"hog", "plain", "niced"};
  start_spinners(cgroup("hog"), 1);
  start_nappers(cgroup("plain"), 3, 2ms, 1ms);
  start_nappers(cgroup("niced"), 8, 2ms, 3ms, 19);
  const double total = 4 * nice_weight(0) + 8 * nice_weight(19);
  expect_shares_as_under_eevdf(
      {nice_weight(0) / total, 3 * nice_weight(0) / total, 8 * nice_weight(19) / total});
}

TEST_F(SystemdNeighbours, CpuWeightAndCpuQuota) {
  for (const auto& [name, term] : {std::pair{"heavy", "CPUWeight=300"},
                                   {"light", "CPUWeight=100"},
                                   {"capped", "CPUWeight=200 -p CPUQuota=20%"}}) {
    output_of(
        fmt::format("systemd-run -q --slice=trial --unit={} -p {} bash -c "
                    "'for i in 1 2 3 4; do while :; do :; done & done; wait'",
                    name, term));
    watched_.push_back(fmt::format("trial.slice/{}.service", name));
  }
  const std::vector<double> shares = expect_shares_as_under_eevdf();
  EXPECT_NEAR(shares[2], 0.1, 0.01);
  output_of("systemctl stop trial.slice");
}

}  // namespace
}  // namespace sps::test
