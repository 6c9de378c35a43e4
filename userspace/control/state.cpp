// SPDX-License-Identifier: GPL-2.0
#include "control/state.h"

#include <fmt/core.h>

#include <algorithm>

namespace sps {

std::string GroupState::name() const {
  return pid == 0 ? cgroup : fmt::format("PID {} in {}", pid, cgroup);
}

std::map<std::string, double> CpuState::shares_since(const AgentState& before) const {
  const auto earlier = std::ranges::find(before.cpus, cpu, &CpuState::cpu);
  if (earlier == before.cpus.end()) {
    return {};
  }
  std::map<std::string, double> shares;
  double total = 0;
  for (const auto& [level, then] : earlier->time) {
    // The counters are read while they move, and may seem to step back.
    total += shares[level] = std::max(0.0, static_cast<double>((time.at(level) - then).count()));
  }
  for (auto& [level, share] : shares) {
    share /= std::max(total, 1.0);
  }
  return shares;
}

}  // namespace sps
