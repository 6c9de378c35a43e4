// SPDX-License-Identifier: GPL-2.0
// Watching an untagged cgroup and each of its threads, for `spsctl suggest`.
#pragma once

#include <optional>
#include <string>

#include "model/thread_rhythm.h"

namespace sps {

struct Observation {
  struct Thread {
    std::string name;
    Duration used;
  };

  std::string cgroup;  // in the agent's namespace
  Duration elapsed{};
  Duration used{};
  std::vector<Burst> bursts{};
  std::map<int, ThreadHistory> histories{};  // of the threads that slept
  std::map<int, Thread> threads{};           // those that are there at the end, and that we can see
};

// Ends early at SIGINT or SIGTERM. Throws Error.
Observation observe(const std::string& cgroup, Duration duration);

}  // namespace sps
