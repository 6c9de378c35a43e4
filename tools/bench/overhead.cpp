// SPDX-License-Identifier: GPL-2.0
#include "bench/overhead.h"

#include <array>

#include "control/client.h"
#include "kernel/files.h"
#include "kernel/topology.h"
#include "rig/gate.h"
#include "rig/scratch_cgroup.h"
#include "workload/recipe.h"

namespace sps::bench {
namespace {

using namespace std::chrono_literals;
using namespace sps::rig;

struct Pipe {
  Pipe() {
    std::array<int, 2> ends{};
    if (pipe(ends.data()) != 0) {
      fail_errno("cannot make a pipe");
    }
    out = Fd(ends[0]);
    in = Fd(ends[1]);
  }

  [[nodiscard]] bool put() const { return write(in.get(), "x", 1) == 1; }
  [[nodiscard]] bool take() const {
    char byte = 0;
    return read(out.get(), &byte, 1) == 1;
  }

  Fd out;
  Fd in;
};

// In µs, between two processes on `cpus`, which get a reservation each if `favours` is given.
double round_trip(Duration duration, Favours* favours = nullptr,
                  const CpuSet& cpus = {*online_cpus().begin()}) {
  const Pipe there;
  const Pipe back;
  const Mapping<std::uint64_t> trips(1);
  Gate gate;
  const Process echo([&] {
    while (there.take() && back.put()) {
    }
  });
  const Process caller([&] {
    std::ignore = gate.wait();
    while (there.put() && back.take()) {
      ++trips[0];
    }
  });
  for (const pid_t pid : {echo.pid(), caller.pid()}) {
    pin(pid, cpus);
    if (favours != nullptr) {
      favours->grant(pid, {100ms, 100ms, 20ms});
    }
  }
  const Referee referee;
  sleep_until(gate.open() + 200ms);
  const std::uint64_t before = trips[0];
  sleep_for(duration);
  return ratio(duration, 1us) / static_cast<double>(trips[0] - before);
}

double hackbench_seconds() {
  const Outcome outcome = run({"hackbench", "-g", "2", "-l", "200"});
  const std::size_t at = outcome.out.find("Time: ");
  if (outcome.status != 0 || at == std::string::npos) {
    fail("hackbench, from the package rt-tests, did not run: {}", outcome.err);
  }
  return std::stod(outcome.out.substr(at + std::strlen("Time: ")));
}

// Both, from four cgroups deep in the cpu controller's tree.
void measure_deep(const Trial& trial) {
  const RootController controller("cpu");
  std::list<ScratchCgroup> path;  // the deepest first, which is the order of removal
  for (std::string name = "sps-bench-deep"; path.size() < 4; name += "/deep") {
    if (!path.empty()) {
      path.front().write("cgroup.subtree_control", "+cpu");
    }
    path.emplace_front(name);
  }
  const Mapping<double> figures(2);
  Process measurer([&] {
    path.front().add();
    figures[0] = round_trip(1s);
    figures[1] = hackbench_seconds();
  });
  if (measurer.wait() != 0) {
    fail("cannot measure in the cgroup {}", path.front().name());
  }
  trial.record("deep_pipe_us", "Pipe round trip, 4 cgroups deep (µs)", figures[0]);
  trial.record("deep_hackbench_s", "hackbench, 4 cgroups deep (s)", figures[1]);
}

// Each of the groups has a process that wakes once a second, at its own phase.
void measure_switch(const Trial& trial, int groups) {
  Gate gate;
  Favours favours(Method::kTag);
  std::list<Process> sleepers;
  for (int group = 0; group < groups; ++group) {
    const Process& sleeper = sleepers.emplace_back([&] {
      for (Duration release = gate.wait() + Duration(1s) * group / groups;; release += 1s) {
        sleep_until(release);
      }
    });
    pin(sleeper.pid(), {*online_cpus().begin()});
    favours.grant(sleeper.pid(), {1s, 1s, 500us});
  }
  sleep_until(gate.open(500ms) + 2s);
  trial.record(fmt::format("switch_{}_us", groups), fmt::format("Switch, {} groups (µs)", groups),
               round_trip(2s) / 2);
  trial.record(fmt::format("tagged_switch_{}_us", groups),
               fmt::format("Switch between tagged groups, {} others (µs)", groups),
               round_trip(2s, &favours) / 2, lab::Figure::kDecimal, false);
}

double status_field(const Process& process, const std::string& name) {
  const std::string status = read_file(fmt::format("/proc/{}/status", process.pid())).value_or("");
  return std::stod(status.substr(status.find("\n" + name + ":") + name.size() + 2));
}

void measure_agent(const Trial& trial, const Timing& timing) {
  const Process& agent = trial.scheduler->process();
  // The request also makes the agent let go of the cgroups of earlier measurements.
  const Json status = ask_agent({{"command", "status"}});
  for (const auto& [program, count] : status["verified_instructions"].items()) {
    trial.record("verified_" + program, "Verified instructions, " + program, count,
                 lab::Figure::kDecimal, false);
  }

  sleep_for(200ms);
  const double switches = status_field(agent, "voluntary_ctxt_switches");
  sleep_for(5s);
  trial.record("agent_idle_wakeups", "Agent's wake-ups in 5 s, nothing tagged",
               status_field(agent, "voluntary_ctxt_switches") - switches, lab::Figure::kCount,
               false);

  Duration started{};
  Duration used{};
  run_load(generate(lab::find_scenario("mixed"), trial.seed), Method::kTag, timing, [&] {
    started = read_clock();
    used = agent.cpu_time();
  });
  trial.record("agent_cpu", "Agent's CPU, 50 groups",
               ratio(agent.cpu_time() - used, read_clock() - started), lab::Figure::kPercent);
  trial.record("agent_rss_mb", "Agent's memory (MB)", status_field(agent, "VmRSS") * 1024 / 1e6);
}

}  // namespace

void measure_overhead(const Trial& trial, const Timing& timing) {
  trial.record("pipe_us", "Pipe round trip (µs)", round_trip(1s));
  trial.record("unpinned_pipe_us", "The same, on any CPUs (µs)",
               round_trip(1s, nullptr, online_cpus()));
  trial.record("hackbench_s", "hackbench (s)", hackbench_seconds());
  measure_deep(trial);
  if (trial.contender.method == Method::kTag) {
    measure_agent(trial, timing);
    measure_switch(trial, 5);
    measure_switch(trial, 500);
  }
}

}  // namespace sps::bench
