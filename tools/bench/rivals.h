// SPDX-License-Identifier: GPL-2.0
// The untagged work that benchmarks run beside what they measure.
#pragma once

#include "rig/work.h"

namespace sps::bench {

// Processes that each run for `run`, and then sleep for `nap`.
struct Rivals {
  const char* name;
  int count;
  Duration run;
  Duration nap;
  int nice = 0;

  // The life of one.
  [[noreturn]] void live() const {
    for (rig::set_nice(0, nice);; rig::sleep_for(nap)) {
      rig::burn(run);
    }
  }
};

inline constexpr Rivals kFlood{"flood", 8, std::chrono::microseconds(500),
                               std::chrono::milliseconds(1)};
inline constexpr Rivals kSpinners{"hogs", 4, std::chrono::seconds(1), Duration::zero()};

}  // namespace sps::bench
