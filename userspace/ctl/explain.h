// SPDX-License-Identifier: GPL-2.0
// The words of `spsctl why`.
#pragma once

#include "control/state.h"

namespace sps {

// What a thread did while it was looked at. Each is a part of that time.
struct Conduct {
  std::string name;
  double running = 0;
  double runnable = 0;  // running, or waiting for a CPU
  double blocked = 0;   // uninterruptibly, as for a disk
  bool higher = false;  // in a scheduling class above sched_ext
};

struct Evidence {
  std::string program;  // "mpv[812]"
  pid_t pid = 0;
  std::optional<Standing> standing{};  // nothing without an agent
  std::uint64_t new_misses = 0;        // meanwhile
  double taken = 0;                    // the most that higher classes took of one of its homes
  std::vector<Conduct> threads{};
};

// A few lines: whether it is protected, then any cause, and its remedy.
std::vector<std::string> explain(const Evidence& evidence);

}  // namespace sps
