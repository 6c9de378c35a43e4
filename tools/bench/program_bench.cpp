// SPDX-License-Identifier: GPL-2.0
#include "bench/program_bench.h"

#include <algorithm>
#include <random>
#include <sstream>

#include "bench/request_load.h"
#include "bench/rivals.h"
#include "kernel/files.h"
#include "kernel/threads.h"
#include "model/quantile.h"

namespace sps::bench {
namespace {

using namespace std::chrono_literals;
using namespace sps::rig;

constexpr Duration kCatchingUp = 300ms;

void check_program(const Program& program, const Session& session) {
  for (const Contender& contender : session.contenders) {
    if (contender.method == Method::kDeadline || contender.method == Method::kGrub) {
      fail("a process under SCHED_DEADLINE cannot start threads: leave {} out of --contenders",
           contender.name);
    }
  }
  for (const std::string& command : program.commands) {
    if (shell("command -v " + command).status != 0) {
      fail("{} is not in PATH: on Debian, install {}", command, program.packages);
    }
  }
}

// The CPUs' worth of time that `cgroup` uses over the next `duration`.
double usage_over(const ScratchCgroup& cgroup, Duration duration) {
  const auto used = [&] {
    std::string key;
    long microseconds = 0;
    std::istringstream(read_file(cgroup.path() + "/cpu.stat").value_or("")) >> key >> microseconds;
    return 1us * microseconds;
  };
  const Duration before = used();
  const Duration start = read_clock();
  sleep_for(duration);
  return ratio(used() - before, read_clock() - start);
}

// A program that did not get SCHED_FIFO, or took it unasked, would stand for the wrong contender.
void check_class(const Launcher& launcher) {
  const auto threads = threads_within(Cgroup::find(launcher.cgroup().name()));
  if (std::ranges::any_of(threads, in_higher_class) != launcher.real_time()) {
    fail("the program {} SCHED_FIFO: see `ulimit -r`, and how sps-bench itself is scheduled",
         launcher.real_time() ? "did not get" : "should not have");
  }
}

// Returns the CPUs' worth of time that they got.
double run_rivals(const Rivals& rivals, std::uint64_t seed, Duration duration) {
  const ScratchCgroup cgroup("sps-bench-rivals");
  std::list<Process> processes;
  std::mt19937_64 random(seed);
  for (int rival = 0; rival < rivals.count; ++rival) {
    const Duration delay = scale(50ms, std::uniform_real_distribution()(random));
    processes.emplace_back([&] {
      cgroup.add();
      sleep_for(delay);
      rivals.live();
    });
  }
  return usage_over(cgroup, duration);
}

}  // namespace

ProgramBench::ProgramBench(Program program, const Session& session)
    : program_(std::move(program)), timing_(session.timing) {
  check_program(program_, session);
  fmt::print(stderr, "Running it alone, at {}\n", program_.name);
  Launcher launcher(folder_, Method::kEevdf);
  program_.start(launcher);
  sleep_for(1s);
  demand_ = usage_over(launcher.cgroup(), 2s);
  launcher.check();
  const Duration period = program_.period;
  terms_.reservation = {
      period, period,
      std::min(round_up(scale(period, program_.headroom * demand_)), scale(period, kDefaultCap))};
}

void ProgramBench::measure(const Trial& trial) const {
  const Method method = trial.contender.method;
  Launcher launcher(folder_, method, terms_);
  const Program::Counter failures = program_.start(launcher);
  check_class(launcher);
  sleep_for(timing_.warm_up + program_.lag);

  for (const Rivals& rivals : {kSpinners, kFlood}) {
    const long before = failures();
    const double share =
        run_rivals(method == Method::kFloor ? Rivals() : rivals, trial.seed, timing_.duration);
    sleep_for(kCatchingUp + program_.lag);
    launcher.check();

    std::string key = fmt::format("{}_{}", program_.name, rivals.name);
    std::ranges::replace(key, ' ', '_');
    const std::string label = fmt::format("{}, {}", program_.name, rivals.name);
    trial.record("failures_" + key, "Failures: " + label, static_cast<double>(failures() - before),
                 lab::Figure::kCount);
    trial.record("rivals_" + key, "Rivals' CPU: " + label, share, lab::Figure::kPercent, false);
  }
}

void ProgramBench::measure_beside_server(const Trial& trial) const {
  const Duration horizon = timing_.warm_up + timing_.duration;
  const bool alone = trial.contender.method == Method::kFloor;
  Gate gate;
  const RequestLoad requests(trial.seed, horizon, gate);
  Launcher launcher(folder_, trial.contender.method, terms_);
  std::list<Process> hogs;
  for (int hog = 0; !alone && hog < kSpinners.count; ++hog) {
    hogs.emplace_back(spin);
  }
  const Program::Counter failures = alone ? Program::Counter() : program_.start(launcher);

  const Duration start = gate.open(50ms);
  sleep_until(start + timing_.warm_up);
  const long before = alone ? 0 : failures();
  sleep_until(start + horizon + 500ms);
  launcher.check();
  if (!alone) {
    check_class(launcher);
    trial.record("dropped_frames", "Dropped frames", static_cast<double>(failures() - before),
                 lab::Figure::kCount);
    trial.record("dropped_at_start", "Dropped in the warm-up", static_cast<double>(before),
                 lab::Figure::kCount);
  }
  const lab::Spread latency = requests.latency(timing_.warm_up, horizon + 500ms);
  trial.record("latency_mean_ms", "Mean latency (ms)", latency.mean);
  trial.record("latency_p99_ms", "Latency p99 (ms)", latency.p99);
}

void ProgramBench::describe_in(lab::Report& report) const {
  report.settings.emplace_back("demand at " + program_.name, format_percent(demand_));
  report.settings.emplace_back("tag at " + program_.name, terms_.describe());
}

}  // namespace sps::bench
