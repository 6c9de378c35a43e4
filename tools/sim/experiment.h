// SPDX-License-Identifier: GPL-2.0
// Many runs at once: each workload, under each policy, with each seed.
#pragma once

#include <span>

#include "report/report.h"
#include "sim/settings.h"
#include "workload/options.h"

namespace sps::lab {

inline constexpr std::array kProcessorNames{"fluid", "quantum"};
inline constexpr std::array kProfilingNames{"naive", "guaranteed", "discounted"};

struct Experiment {
  Settings settings{};  // the excerpt is taken with the first seed
  std::vector<Policy> policies{kPolicies.begin(), kPolicies.end()};
  std::vector<std::uint64_t> seeds{1};
  int threads = 0;        // 0: one for each core. The results do not depend on it
  bool progress = false;  // on standard error
  bool parts = false;     // in place of the policies, sps with one more Part at a time
};

// A report for each of `sources`. Throws the Error of the first run that fails.
std::vector<Report> conduct(const Experiment& experiment, std::span<const WorkloadSource> sources);

}  // namespace sps::lab
