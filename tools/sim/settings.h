// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/table.h>

#include <optional>

#include "model/admission.h"
#include "model/policy.h"

namespace sps::lab {

enum class ProcessorKind { kFluid, kQuantum };

// What a sample of χ_RT is made of: the three attempts of section 4.7 of the dissertation.
enum class Profiling {
  kNaive,       // all of a job's CPU time
  kGuaranteed,  // less its idle allocation
  kDiscounted,  // less the CPU's mean idle time too unless the policy reclaims, as in the scheduler
};

// What sps is made of, in the order in which `--parts` adds them.
enum class Part {
  kFairShares,   // every task by its weight
  kLas,          // short jobs first, and batch tasks last
  kReservation,  // RT work before them all
  kLazyService,  // RT work as late as it can be, or in idle time
  kReclaim,
  kLearntCurve,
};

inline constexpr std::array kPartNames{"fair-shares", "las",     "reservation",
                                       "lazy",        "reclaim", "sps"};

// The part of a run that is recorded in detail.
struct Excerpt {
  Duration start;
  Duration length;
};

struct Settings {
  Policy policy = Policy::kSps;
  ProcessorKind processor = ProcessorKind::kFluid;
  Profiling profiling = Profiling::kDiscounted;
  Duration duration = std::chrono::seconds(100);
  Duration quantum = kDefaultQuantum;  // or the fluid processor's step
  int cpus = 1;
  double cap = kDefaultCap;
  bool guard = true;
  std::optional<sps_table> table{};  // g, in place of the policy's own
  std::optional<Excerpt> excerpt{};  // without one, only the summary is made
  std::optional<Part> last_part{};   // sps without the later parts, in place of the policy

  [[nodiscard]] bool lacks(Part part) const { return last_part && *last_part < part; }
};

}  // namespace sps::lab
