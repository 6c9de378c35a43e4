// SPDX-License-Identifier: GPL-2.0
#include "agent/home_monitor.h"

#include <algorithm>

#include "control/log.h"
#include "kernel/clock.h"
#include "kernel/topology.h"

namespace sps {
namespace {

constexpr Duration kRound = std::chrono::seconds(1);

// Healthy groups are visited in turn, for what no event announces: a removed cgroup, a new cpu.max,
// a thread with a new class or name, or a cpuset that changed while the group slept.
constexpr std::size_t kRoundsPerLap = 30;

// Higher scheduling classes may take this much of any CPU before its groups are moved.
constexpr double kTakenLimit = 0.05;

}  // namespace

HomeMonitor::HomeMonitor(Scheduler& scheduler, Registry& registry)
    : scheduler_(scheduler),
      registry_(registry),
      hotplugs_(scheduler.hotplug_count()),
      last_round_(read_clock()),
      taken_(scheduler.cpu_count()) {}

void HomeMonitor::check() {
  if (const Duration elapsed = read_clock() - last_round_; elapsed >= kRound) {
    last_round_ += elapsed;
    make_round(elapsed);
  }
  const u32 hotplugs = scheduler_.hotplug_count();
  const bool hotplugged = std::exchange(hotplugs_, hotplugs) != hotplugs;
  if (hotplugged) {
    scheduler_.follow_topology();
  }
  if (scheduler_.replace_failed_timers()) {
    log("warning: a BPF timer failed to start, so a periodic perf event stands in from now on");
  }
  for (const auto& [key, group] : registry_.groups()) {
    // A group with a known fault is reviewed each round, and no more often.
    const bool homeless = std::ranges::count_if(group.loops, [&](const Loop& loop) {
                            return scheduler_.loops().take_homeless(loop.id);
                          }) > 0;
    if (hotplugged || (homeless && group.fault.empty())) {
      due_.insert(key);
    }
  }
  for (const std::uint64_t key : std::exchange(due_, {})) {
    registry_.review(key);
  }
}

void HomeMonitor::make_round(Duration elapsed) {
  const CpuSet taken = find_taken(elapsed);
  registry_.rooms().set_taken(taken, overrun_);
  registry_.track_programs(false);

  const auto& groups = registry_.groups();
  for (const auto& [key, group] : groups) {
    if (!group.fault.empty() ||
        std::ranges::any_of(group.loops, [](auto& loop) { return !loop.no_match.empty(); }) ||
        (!taken.empty() && !intersect(group.homes(), taken).empty())) {
      due_.insert(key);
    }
  }
  for (std::size_t visits = std::min(2 + groups.size() / kRoundsPerLap, groups.size()); visits > 0;
       --visits) {
    const auto next = groups.upper_bound(last_visited_);
    last_visited_ = (next == groups.end() ? groups.begin() : next)->first;
    // A found program is gone once it is silent, and its threads are looked at as its loops change.
    if (!groups.at(last_visited_).is_found()) {
      due_.insert(last_visited_);
    }
  }
}

CpuSet HomeMonitor::find_taken(Duration elapsed) {
  CpuSet cpus;
  const Admission held = registry_.rooms().firm();
  for (int cpu = 0; cpu < scheduler_.cpu_count(); ++cpu) {
    const Duration total = scheduler_.time_at(cpu, SPS_TAKEN);
    const double taken = ratio(total - std::exchange(taken_[cpu], total), elapsed);
    const double left = 1 - held.util(cpu);
    // Moving is worth it once they take half of what the reservations leave.
    if (!scheduler_.cpu(cpu).offline && taken > std::max(kTakenLimit, left / 2)) {
      cpus.insert(cpu);
    } else {
      overrun_.erase(cpu);
    }
    // Between the two marks it stays as it is, so that no state flaps.
    if (taken > left && suspects_.contains(cpu)) {
      overrun_.insert(cpu);
    }
  }
  // One round may have held a hotplug, or a pause of a virtual machine.
  return intersect(cpus, std::exchange(suspects_, cpus));
}

}  // namespace sps
