// SPDX-License-Identifier: GPL-2.0
// From χ_RT to g: section 3.2.1 of the dissertation.
#pragma once

#include <sps/table.h>

#include <array>

#include "model/histogram.h"
#include "model/policy.h"

namespace sps {

struct Curve {
  sps_table table;
  double k;  // the largest expected RT share, Pr[χ_RT > work so far] · g
};

// The curve of `policy` for a CPU with U = `util`. Its area is never below U.
Curve solve(Policy policy, double util, const Tail& tail);

// Completes a table from its shares, which must not decrease.
sps_table make_table(const std::array<u32, SPS_TABLE_STEPS>& shares);

}  // namespace sps
