// SPDX-License-Identifier: GPL-2.0
// `sps-bench compare`: the one command that measures a user's machine.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/duration.h"

namespace sps::bench {

struct Comparison {
  std::vector<std::string> commands;  // of other schedulers
  std::string page = "sps-compare.html";
  std::optional<Duration> duration;  // of each row. Otherwise the rows share two minutes
};

// Prints a table and writes the page. However it ends, the machine's own scheduler is put back.
void run_comparison(const Comparison& comparison);

}  // namespace sps::bench
