// SPDX-License-Identifier: GPL-2.0
// Finding the threads that keep a period, in a program that keeps none as a whole.
#pragma once

#include <map>
#include <string>

#include "model/rhythm.h"

namespace sps {

struct ThreadHistory {
  std::vector<Burst> bursts;  // in order
  Duration asleep{};          // before each of them, in all
};

struct PeriodicThread {
  int id;
  Rhythm rhythm;
};

// Of `threads`, which are by id. The one that is likeliest to have deadlines comes first.
std::vector<PeriodicThread> find_periodic_threads(const std::map<int, ThreadHistory>& threads);

// For `--threads`. It has a ? for each byte of `name` that cannot stand for itself there.
std::string pattern_for(std::string name);

}  // namespace sps
