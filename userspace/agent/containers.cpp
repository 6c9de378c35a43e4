// SPDX-License-Identifier: GPL-2.0
#include "agent/containers.h"

namespace sps {
namespace {

// So that a third of a period, rounded to nanoseconds, is not above a third.
constexpr double kTolerance = 1e-6;

}  // namespace

const Group& tag_container(Registry& registry, const std::optional<Ceiling>& ceiling,
                           const Cgroup& cgroup, const Request& request) {
  check_request(request);
  registry.prune();
  // An automatic reservation counts as its maximum, which it may reach without asking again.
  double others = 0;
  for (const auto& [cgroup_id, group] : registry.groups()) {
    if (cgroup_id == cgroup.id() && group.is_readable() && group.origin != Origin::kContainer &&
        group.origin != Origin::kUser) {
      return group;
    }
    if (cgroup_id != cgroup.id() && group.origin == Origin::kContainer) {
      others += largest_load(group.request);
    }
  }
  if (!ceiling) {
    fail(
        "containers may not reserve CPU time here: the administrator can allow it with "
        "max_reservation under [containers] in {}",
        kDefaultConfigPath);
  }
  const Reservation largest = request.front().largest();
  const double load = largest_load(request);
  if (load > ceiling->each + kTolerance) {
    fail("cannot reserve {}: the ceiling for a container is {}; ask for less", largest.describe(),
         format_percent(ceiling->each));
  }
  if (others + load > ceiling->total + kTolerance) {
    fail(
        "cannot reserve {}: other containers hold {} of the {} that all may have; ask for less, or "
        "stop one",
        largest.describe(), format_percent(others), format_percent(ceiling->total));
  }
  return registry.set(Subject(cgroup), request, Origin::kContainer);
}

PodRoom find_pod_room(Registry& registry, const std::optional<Ceiling>& ceiling,
                      const CpuSet& online) {
  registry.prune();
  Admission others = registry.rooms().asked();
  double total = ceiling ? ceiling->total : 0;
  for (const auto& [cgroup_id, group] : registry.groups()) {
    if (group.is_readable() && !group.request.front().service.pod.empty()) {
      for (const Loop& loop : group.loops) {
        others.release(loop.yields ? Placement() : loop.placement);
      }
    } else if (group.origin == Origin::kContainer) {
      total -= largest_load(group.request);
    }
  }
  PodRoom room{ceiling ? ceiling->each : 0, std::max(0.0, total), {}};
  for (const int cpu : online) {
    room.cpus.push_back({cpu, std::max(0.0, others.room(cpu))});
  }
  return room;
}

}  // namespace sps
