// SPDX-License-Identifier: GPL-2.0
#include "kernel/window_cost.h"

#include <sched.h>
#include <semaphore.h>

#include <algorithm>
#include <array>
#include <thread>

#include "kernel/clock.h"
#include "kernel/topology.h"

namespace sps {
namespace {

constexpr int kRounds = 32;
// A window also sets a timer, and finds the caches cold.
constexpr int kRoundsPerWindow = 2;

}  // namespace

// Two threads on one CPU wake each other. They count their own CPU time, so a load does not show.
Duration measure_window_cost(const Cores& cores) {
  const int cpu = sched_getcpu();
  std::array<sem_t, 2> turns{};
  std::array<Duration, 2> used{};
  const auto play = [&](std::size_t side) {
    set_affinity(0, {cpu});
    // The first round only brings the two together.
    for (int round = 0; round <= kRounds; ++round) {
      used.at(side) = round == 1 ? read_clock(CLOCK_THREAD_CPUTIME_ID) : used.at(side);
      while (sem_wait(&turns.at(side)) != 0) {
      }
      sem_post(&turns.at(1 - side));
    }
    used.at(side) = read_clock(CLOCK_THREAD_CPUTIME_ID) - used.at(side);
  };
  sem_init(&turns.front(), 0, 1);
  sem_init(&turns.back(), 0, 0);
  {
    const std::jthread first(play, 0);
    const std::jthread second(play, 1);
  }
  double slowest = 1;
  for (const auto& [id, core] : cores) {
    slowest = std::min(slowest, core.speed);
  }
  return scale((used[0] + used[1]) * kRoundsPerWindow / kRounds,
               core_of(cores, cpu).speed / slowest);
}

}  // namespace sps
