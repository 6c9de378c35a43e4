// SPDX-License-Identifier: GPL-2.0
#include "model/solver.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace sps {
namespace {

using Shares = std::array<u32, SPS_TABLE_STEPS>;

// g depends only on the tail's shape, not its height. Without a cut-off, one old sample at U
// would keep an idle machine's curve at GPS however far it had faded. But without reclaim, rare
// demand is what keeps the curve from EDL's long stretch at full share, so sps-classic heeds it.
double negligible(Policy policy) { return policy == Policy::kSpsClassic ? 1e-6 : 0.02; }

// The phase at which g leaves 0. With reclaim, EDL delays nobody until TS work has taken all of the
// slack, 1 - U, and a share before that would be paid in windows that never get so far. But then it
// shuts out even the shortest job. So only the last third of the slack is spread along the curve.
double first_phase(Policy policy, double util) { return reclaims(policy) ? (1 - util) * 2 / 3 : 0; }

// The part of a window that it takes to do U of work at g = min(1, K / tail).
double time_needed(const Tail& tail, double util, double k) {
  double time = 0;
  for (const double probability : tail) {
    time += std::max(k, probability);
  }
  return time / k * util / kBins;
}

double least_k(const Tail& tail, double util, double start) {
  double low = 0;
  double high = 1;
  for (int round = 0; round < 32; ++round) {
    const double middle = (low + high) / 2;
    (start + time_needed(tail, util, middle) > 1 ? low : high) = middle;
  }
  return high;
}

// Rounds up, but not for the last bits of a double: a flat curve must stay flat.
u32 to_fixed(double share) {
  return static_cast<u32>(std::clamp(std::ceil(share * SPS_ONE - 0.01), 0.0, double{SPS_ONE}));
}

// The mean share in each step, from the work done by each step's end.
template <typename WorkBy>
Shares differentiate(WorkBy work_by) {
  Shares shares{};
  double before = 0;
  u32 previous = 0;
  for (std::size_t step = 0; step < shares.size(); ++step) {
    const double after = work_by(static_cast<double>(step + 1) / SPS_TABLE_STEPS);
    previous = shares[step] = std::max(previous, to_fixed((after - before) * SPS_TABLE_STEPS));
    before = after;
  }
  return shares;
}

Shares edl_shares(double util) {
  return differentiate([&](double phase) { return std::max(0.0, phase - (1 - util)); });
}

Shares sps_shares(const Tail& tail, double util, double k, double start) {
  const double bin_work = util / kBins;
  std::size_t bin = 0;
  double bin_start = start;
  const auto share = [&] { return k / std::max(k, tail[bin]); };
  return differentiate([&](double phase) {
    while (bin + 1 < kBins && bin_start + bin_work / share() < phase) {
      bin_start += bin_work / share();
      ++bin;
    }
    const double work = static_cast<double>(bin) * bin_work + (phase - bin_start) * share();
    return std::clamp(work, 0.0, util);
  });
}

// Adds whatever rounding took from the area, at the end.
void top_up(Shares& shares, double util) {
  const auto needed = static_cast<u64>(std::ceil(util * SPS_ONE * SPS_TABLE_STEPS));
  u64 missing = sps_sub(needed, std::accumulate(shares.begin(), shares.end(), u64{0}));
  for (auto share = shares.rbegin(); share != shares.rend() && missing > 0; ++share) {
    const u64 added = sps_min(missing, SPS_ONE - *share);
    *share += static_cast<u32>(added);
    missing -= added;
  }
}

double peak_expected_share(const Shares& shares, double util, const Tail& tail) {
  double peak = 0;
  double work = 0;
  for (const u32 fixed : shares) {
    const double share = static_cast<double>(fixed) / SPS_ONE;
    if (work < util) {
      peak = std::max(peak, share * tail.at(static_cast<std::size_t>(work / util * kBins)));
    }
    work += share / SPS_TABLE_STEPS;
  }
  return peak;
}

}  // namespace

Curve solve(Policy policy, double util, const Tail& tail) {
  Tail likely = tail;
  std::ranges::replace_if(
      likely, [&](double probability) { return probability < negligible(policy); }, 0);

  Shares shares{};
  double k = 0;
  if (policy == Policy::kPriority) {
    shares.fill(SPS_ONE);
  } else if (policy == Policy::kGps || util <= 0) {
    shares.fill(to_fixed(util));
  } else if (policy == Policy::kEdl || likely.front() == 0) {
    shares = edl_shares(util);
  } else {
    const double start = first_phase(policy, util);
    k = least_k(likely, util, start);
    shares = sps_shares(likely, util, k, start);
  }
  top_up(shares, util);
  return {make_table(shares), learns(policy) ? k : peak_expected_share(shares, util, tail)};
}

sps_table make_table(const Shares& shares) {
  sps_table table{};
  u64 sum_after = 0;
  u32 rise = SPS_TABLE_STEPS;
  for (u32 step = SPS_TABLE_STEPS; step-- > 0;) {
    if (step + 1 < SPS_TABLE_STEPS && shares[step + 1] > shares[step]) {
      rise = step + 1;
    }
    table.steps[step] = {shares[step], static_cast<u32>(sum_after / SPS_TABLE_STEPS), rise};
    sum_after += shares[step];
  }
  return table;
}

}  // namespace sps
