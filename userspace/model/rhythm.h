// SPDX-License-Identifier: GPL-2.0
// Finding the period of some work, from when it was done.
//
// Bursts that do next to nothing are polls, and count to the job before them. What is left is
// periodic if one of three things is too even to be chance:
//
//   the sleeps   a loop that naps for a fixed time after each job
//   the gaps     a loop that a timer wakes
//   the phases   one that starts some jobs early or late, as a poller does, but keeps to a clock
//
// If none is, jobs may block part-way. So ever longer sleeps are bridged, and it is tried again.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "model/duration.h"

namespace sps {

// A stretch in which some thread was runnable.
struct Burst {
  Duration start;
  Duration end;
  Duration used;
  bool prompted = false;  // by a task outside the group
};

struct Rhythm {
  Duration period;
  double regularity;           // the fraction of jobs that were in step
  std::vector<Burst> jobs;     // at least kLeastJobs
  std::optional<bool> drifts;  // whether a job that ends later puts off the next, if that showed
};

// Fewer jobs than this can look regular by chance.
inline constexpr std::size_t kLeastJobs = 10;
// More would only tell of the past.
inline constexpr std::size_t kEnoughJobs = 128;

// Puts `bursts` in order, and joins those that overlap or are no more than `gap` apart.
std::vector<Burst> join_bursts(std::vector<Burst> bursts, Duration gap = {});

// Those of `bursts` that are no polls, with the time of those that are.
std::vector<Burst> without_polls(std::span<const Burst> bursts);

// `bursts` must have been joined.
std::optional<Rhythm> find_rhythm(std::span<const Burst> bursts);

// Whether two periods are one, as far as they can be measured.
bool is_same_period(Duration a, Duration b);

}  // namespace sps
