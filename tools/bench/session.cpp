// SPDX-License-Identifier: GPL-2.0
#include "bench/session.h"

#include <algorithm>

#include "bench/hardware.h"
#include "kernel/files.h"
#include "kernel/sched_ext.h"
#include "kernel/topology.h"
#include "model/error.h"
#include "model/text.h"
#include "workload/preface.h"

namespace sps::bench {
namespace {

// QEMU's emulator gives its CPU this name, and passes on the real one under KVM.
lab::Source find_source() {
  const bool emulated =
      read_file("/proc/cpuinfo").value_or("").find("QEMU TCG") != std::string::npos;
  return emulated ? lab::Source::kEmulatedGuest : lab::Source::kHardware;
}

}  // namespace

void check_machine(const Session& session) {
  for (const rig::Contender& contender : session.contenders) {
    const bool simple = contender.method == rig::Method::kScxSimple;
    if (simple || contender.is_ours()) {
      require_sched_ext();
    }
    if (simple && rig::shell("command -v scx_simple").status != 0) {
      fail(
          "scx_simple is not in PATH: build it with `make scx-simple`, or leave it out with "
          "--contenders");
    }
  }
  if (geteuid() != 0) {
    fail("changing schedulers needs root: run it with sudo");
  }
}

void check_vacant() {
  if (const auto name = loaded_scheduler()) {
    fail("the sched_ext scheduler '{}' is loaded: stop it, as the benchmark loads its own", *name);
  }
}

void Trial::record(const std::string& key, const std::string& label, double value,
                   lab::Figure::Kind kind, bool main) const {
  auto figure = std::ranges::find(result.extra, key, &lab::Figure::key);
  if (figure == result.extra.end()) {
    figure = result.extra.insert(figure, {.key = key, .label = label, .kind = kind, .main = main});
  }
  figure->values.push_back(value);
}

lab::Report compare(const Session& session, const std::string& title,
                    const std::function<void(const Trial&)>& measure) {
  lab::Report report{.title = title,
                     .source = find_source(),
                     .settings = {{"CPUs", std::to_string(online_cpus().size())},
                                  {"duration", format_duration(session.timing.duration)}},
                     .seeds = session.seeds,
                     .machine = describe_hardware()};
  const std::size_t total = session.contenders.size() * session.seeds.size();
  std::size_t started = 0;
  for (const rig::Contender& contender : session.contenders) {
    lab::Contender& result = report.contenders.emplace_back();
    result.name = contender.name;
    std::optional<rig::RunningScheduler> scheduler = rig::load_scheduler(contender);
    for (const std::uint64_t seed : session.seeds) {
      fmt::print(stderr, "[{}/{}] {}, seed {}\n", ++started, total, contender.name, seed);
      measure({contender, seed, scheduler ? &*scheduler : nullptr, result});
      if (scheduler && !(scheduler->process().running() && loaded_scheduler())) {
        fail("{} did not last the run: {}", contender.name, scheduler->process().err());
      }
    }
  }
  return report;
}

lab::Report run_workload(const Session& session, lab::WorkloadSource& source) {
  const lab::Capacity capacity{static_cast<int>(online_cpus().size()), kDefaultCap};
  source.announce(session.seeds.front(), capacity.cpus);
  lab::Report report = compare(session, source.description, [&](const Trial& trial) {
    trial.result.runs.push_back(
        rig::run_load(source.make(trial.seed), trial.contender.method, session.timing));
  });
  report.preface = lab::preface_of(source, session.seeds,
                                   session.timing.warm_up + session.timing.duration, capacity);
  return report;
}

}  // namespace sps::bench
