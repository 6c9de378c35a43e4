// SPDX-License-Identifier: GPL-2.0
// A pod's program: a job of 6 ms every 40 ms. It prints how many of each 100 jobs were late.
// With any argument, it hogs the CPU instead.
#include <fmt/core.h>

#include <cstdio>

#include "rig/work.h"

int main(int argc, char** /*argv*/) {
  if (argc > 1) {
    sps::rig::spin();
  }
  constexpr auto kPeriod = std::chrono::milliseconds(40);
  constexpr auto kCost = std::chrono::milliseconds(6);
  for (sps::Duration release = sps::read_clock();;) {
    int late = 0;
    for (int job = 0; job < 100; ++job) {
      sps::rig::sleep_until(release);
      sps::rig::burn(kCost);
      release += kPeriod;
      late += sps::read_clock() > release ? 1 : 0;
      // As a player drops frames, so that one delay does not make all later jobs late.
      while (release < sps::read_clock()) {
        release += kPeriod;
      }
    }
    fmt::print("{}\n", late);
    std::fflush(stdout);
  }
}
