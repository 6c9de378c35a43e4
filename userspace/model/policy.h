// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/ledger.h>

#include <array>
#include <string_view>

#include "model/duration.h"

namespace sps {

enum class Policy { kPriority, kGps, kEdl, kSpsClassic, kSps };

inline constexpr std::array kPolicies{Policy::kPriority, Policy::kGps, Policy::kEdl,
                                      Policy::kSpsClassic, Policy::kSps};

inline constexpr Duration kDefaultQuantum = std::chrono::milliseconds(1);

std::string_view name_of(Policy policy);

// Throws Error for an unknown name.
Policy parse_policy(std::string_view name);

// Whether g depends on χ_RT.
inline bool learns(Policy policy) {
  return policy == Policy::kSpsClassic || policy == Policy::kSps;
}

// Whether work that was done early puts off the rest.
inline bool reclaims(Policy policy) { return policy == Policy::kSps; }

// Whether batch tasks wait behind the idle allocation, and their time counts as idle.
inline bool has_batch_class(Policy policy) { return policy == Policy::kSps; }

// The policy core's settings, with the margins that a real kernel needs.
sps_config core_config(Policy policy, Duration quantum);

}  // namespace sps
