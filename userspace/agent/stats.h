// SPDX-License-Identifier: GPL-2.0
// The lines of --stats and --monitor.
#pragma once

#include <optional>
#include <string>

#include "control/state.h"

namespace sps {

class StatsPrinter {
 public:
  // Prints what happened since the last call.
  void print(AgentState now);

 private:
  std::optional<AgentState> before_;
};

// Prints the running agent's statistics until SIGINT or SIGTERM. Throws Error if there is none.
void monitor(Duration interval);

std::string stats_help();

}  // namespace sps
