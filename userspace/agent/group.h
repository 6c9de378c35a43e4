// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <map>

#include "agent/subject.h"
#include "model/admission.h"
#include "model/estimator.h"
#include "model/peer.h"

namespace sps {

struct Loop {
  LoopPlan plan;  // what was asked for
  u32 id = 0;     // in the LoopTable
  Placement placement{};
  std::vector<u32> pieces{};
  bool yields = false;     // it is a trial, which ends when any other loop grows
  std::string fault{};     // why the promise does not hold now, or ""
  std::string no_match{};  // as in Reach

  // One that has no home for the moment counts, as it gets one again without asking.
  [[nodiscard]] double load() const {
    return placement.reservation.time > Duration::zero() ? placement.reservation.load() : 0;
  }
  [[nodiscard]] bool is_short() const { return placement.reservation.time < plan.reservation.time; }
};

struct Group {
  Subject subject;
  Request request{};  // empty if the tag is unreadable
  Origin origin = Origin::kManual;
  Peer owner{};  // whose ceiling it counts against, unless that is root
  std::vector<Loop> loops{};
  sps_counters past{};  // of the loops that it no longer has
  std::string fault{};  // of its tag, or of the first loop that has one
  bool above_cpu_max = false;

  [[nodiscard]] bool is_readable() const { return !request.empty(); }
  // Its room is any other group's for the asking, and it has no stored tag.
  [[nodiscard]] bool is_found() const { return origin == Origin::kFound; }
  [[nodiscard]] bool has_auto_period() const { return is_readable() && request[0].auto_period; }
  // Whether the loop `key` may be given less than it asks for.
  [[nodiscard]] bool is_elastic(int key) const {
    return request.at(has_auto_period() ? 0 : key).goal.has_value();
  }
  // Without its trial, unless `trials`.
  [[nodiscard]] double load(bool trials = false) const {
    double sum = 0;
    for (const Loop& loop : loops) {
      sum += trials || !loop.yields ? loop.load() : 0;
    }
    return sum;
  }
  [[nodiscard]] CpuSet homes() const {
    CpuSet cpus;
    for (const Loop& loop : loops) {
      for (const Piece& piece : loop.placement.pieces) {
        cpus.insert(piece.cpu);
      }
    }
    return cpus;
  }
};

// By their subjects' keys.
using Groups = std::map<std::uint64_t, Group>;

inline void add_counters(sps_counters& sum, const sps_counters& more) {
  for (const auto field :
       {&sps_counters::jobs, &sps_counters::misses, &sps_counters::overruns,
        &sps_counters::doubtful, &sps_counters::used_ns, &sps_counters::work_ns,
        &sps_counters::lent_ns, &sps_counters::guaranteed_ns, &sps_counters::lost_ns}) {
    sum.*field += more.*field;
  }
}

}  // namespace sps
