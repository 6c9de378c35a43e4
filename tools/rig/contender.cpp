// SPDX-License-Identifier: GPL-2.0
#include "rig/contender.h"

#include <sched.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "model/error.h"
#include "rig/work.h"

namespace sps::rig {
namespace {

constexpr auto kContenders = std::to_array<Contender>({{"floor", Method::kFloor},
                                                       {"eevdf", Method::kEevdf},
                                                       {"eevdf-weight", Method::kWeight},
                                                       {"fifo", Method::kFifo},
                                                       {"deadline", Method::kDeadline},
                                                       {"deadline-grub", Method::kGrub},
                                                       {"scx_simple", Method::kScxSimple},
                                                       {"sps-untagged", Method::kNoTag},
                                                       {"priority", Method::kTag},
                                                       {"gps", Method::kTag},
                                                       {"edl", Method::kTag},
                                                       {"sps-classic", Method::kTag},
                                                       {"sps", Method::kTag},
                                                       {"sps-run", Method::kRun}});

// From 98 for 250 us down to 1 for 10 s: periods that are 12% apart get different priorities.
int rate_monotonic_priority(Duration period) {
  const double place =
      std::log(ratio(period, kMinPeriod)) / std::log(ratio(kMaxPeriod, kMinPeriod));
  return 98 - static_cast<int>(std::lround(97 * std::clamp(place, 0.0, 1.0)));
}

}  // namespace

std::span<const Contender> contenders() { return kContenders; }

const Contender& find_contender(std::string_view name) {
  std::string known;
  for (const Contender& contender : kContenders) {
    if (contender.name == name) {
      return contender;
    }
    known += fmt::format("{}{}", known.empty() ? "" : ", ", contender.name);
  }
  fail("there is no contender '{}': choose from {}", name, known);
}

std::optional<RunningScheduler> load_scheduler(const Contender& contender) {
  using Command = std::vector<std::string>;
  if (contender.method == Method::kTag) {
    return std::make_optional<RunningScheduler>(
        Command{"scx_sps", "--policy", std::string(contender.name)});
  }
  if (contender.is_ours()) {
    return std::make_optional<RunningScheduler>(Command{"scx_sps"});
  }
  if (contender.method == Method::kScxSimple) {
    return std::make_optional<RunningScheduler>(Command{"scx_simple"});
  }
  if (contender.method == Method::kCommand) {
    return std::make_optional<RunningScheduler>(
        Command{"sh", "-c", fmt::format("exec env {}", contender.name)}, std::chrono::minutes(1));
  }
  return std::nullopt;
}

Favours::Favours(Method method) : method_(method) {
  if (method == Method::kWeight) {
    cpu_controller_.emplace("cpu");
  }
}

void Favours::grant(pid_t pid, const Reservation& reservation) {
  if (method_ == Method::kFifo) {
    set_policy(pid, SCHED_FIFO, rate_monotonic_priority(reservation.period));
  } else if (method_ == Method::kDeadline || method_ == Method::kGrub) {
    set_deadline_policy(pid, reservation.period, reservation.time, method_ == Method::kGrub);
  } else if (method_ == Method::kWeight || method_ == Method::kTag) {
    const ScratchCgroup& cgroup = cgroups_.emplace_back(fmt::format("sps-bench-{}", pid));
    cgroup.add(pid);
    if (method_ == Method::kWeight) {
      cgroup.write("cpu.weight", "10000");
    } else {
      tag(cgroup.name(), reservation);
    }
  }
}

}  // namespace sps::rig
