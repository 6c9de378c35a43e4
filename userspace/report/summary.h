// SPDX-License-Identifier: GPL-2.0
// The figures of one run, whether simulated or real.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "model/duration.h"

namespace sps::lab {

// Where Φ is given, in periods.
inline constexpr auto kPhiAt =
    std::to_array<double>({0,  .001, .002, .005, .01, .02, .03, .05, .075, .1, .15,
                           .2, .3,   .4,   .5,   .75, .8,  1,   1.6, 2,    5});

// Of times ÷ periods.
struct Spread {
  double mean = 0;
  double p99 = 0;
  double max = 0;
  std::array<double, kPhiAt.size()> phi{};  // the fraction above each of kPhiAt
};

Spread spread_of(std::vector<double> values);

// `times` is not empty.
Duration p99_of(std::vector<Duration> times);

struct Summary {
  std::uint64_t srt_jobs = 0;
  std::uint64_t misses = 0;
  std::uint64_t broken = 0;  // misses that were released on time and needed no more than R
  std::uint64_t ts_jobs = 0;
  Spread overrun;  // past the deadline, over all SRT jobs
  Spread ts_response;
  double hog_share = 0;  // in CPUs
  Duration ts_mean{};    // of the response times, not scaled
  Duration ts_p99{};
  Duration ts_cost{};  // the mean

  [[nodiscard]] double miss_rate() const {
    return srt_jobs == 0 ? 0 : static_cast<double>(misses) / static_cast<double>(srt_jobs);
  }
};

}  // namespace sps::lab
