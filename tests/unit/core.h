// SPDX-License-Identifier: GPL-2.0
// What the tests of the policy core share.
#pragma once

#include "model/solver.h"
#include "unit/machine.h"

namespace sps::test {

inline constexpr u64 kMs = SPS_MSEC;

inline double in_ms(u64 ns) { return static_cast<double>(ns) / kMs; }

// No margin at all, so that the guard has to be exactly right.
inline sps_config exact_config(u64 quantum_ns, bool guard = true, bool reclaim = false) {
  return {quantum_ns, 0, 0, 0, 0, guard, reclaim, false};
}

inline Program periodic(u64 period_ns, u64 reservation_ns, u64 cost_ns, u64 phase_ns = 0) {
  return {period_ns, reservation_ns, [=, release_ns = phase_ns]() mutable {
            return Burst{std::exchange(release_ns, release_ns + period_ns), cost_ns};
          }};
}

inline sps_table table_of(Policy policy, double util) {
  return solve(policy, util, Histogram().tail()).table;
}

}  // namespace sps::test
