// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <set>
#include <vector>

#include "agent/registry.h"

namespace sps {

// Notices when a group's home may have stopped being a good one, and has the group reviewed.
class HomeMonitor {
 public:
  HomeMonitor(Scheduler& scheduler, Registry& registry);

  // Call it about every 100 ms, and on hotplug. It costs little while nothing is wrong.
  void check();

 private:
  void make_round(Duration elapsed);
  CpuSet find_taken(Duration elapsed);

  Scheduler& scheduler_;
  Registry& registry_;
  u32 hotplugs_;
  Duration last_round_;
  std::vector<Duration> taken_;  // by CPU, at last_round_
  CpuSet suspects_;              // seemed taken in the last round
  CpuSet overrun_;               // as in Reach
  std::uint64_t last_visited_ = 0;
  std::set<std::uint64_t> due_;  // groups' keys
};

}  // namespace sps
