// SPDX-License-Identifier: GPL-2.0
// Finding a program's period and demand from when it was awake.
//
// A period fits if the scheduler's own rule for finding jobs (<sps/job.h>), given that period,
// sees releases that far apart. Multiples of the true period fit too, so the shortest is taken.
// Unlike a spectrum this needs no fixed phase, so it also finds loops that sleep for a while
// after each job. Where that finds nothing, or only a multiple, a fixed phase is tried too.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "model/duration.h"

namespace sps {

// A stretch in which a group had a runnable thread.
struct Burst {
  Duration start;
  Duration used;
};

struct Rhythm {
  Duration period;
  double regularity;                 // the fraction of releases that kept to the period
  std::vector<Duration> executions;  // of each job; never empty
};

// Fewer jobs than this can look regular by chance.
inline constexpr int kLeastJobsForRhythm = 10;

// Nothing if `bursts`, which are in order, are not periodic.
std::optional<Rhythm> find_rhythm(std::span<const Burst> bursts);

// Likewise, if a clock wakes the program: the gaps are whole periods, almost exactly. That shows
// even in one that is so far behind that it skips most of its releases.
std::optional<Rhythm> find_clocked_rhythm(std::span<const Burst> bursts);

// Whether `bursts` keep to `period` so exactly that even a search of months would not meet the like
// by chance.
bool is_beyond_doubt(std::span<const Burst> bursts, Duration period);

struct Proposal {
  Duration reservation;
  double expected_miss;  // the chance that a job like those seen needs more
};

Proposal propose(const Rhythm& rhythm, double target_miss);

}  // namespace sps
