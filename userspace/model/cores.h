// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <map>

namespace sps {

struct Core {
  int first_cpu;     // of its threads
  double speed = 1;  // as a part of that of the fastest kind of core. It is the same for a kind
};

// By CPU.
using Cores = std::map<int, Core>;

// A CPU that is not listed is a fast core by itself.
inline Core core_of(const Cores& cores, int cpu) {
  const auto found = cores.find(cpu);
  return found == cores.end() ? Core{cpu} : found->second;
}

}  // namespace sps
