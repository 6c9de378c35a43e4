// SPDX-License-Identifier: GPL-2.0
#include "model/policy.h"

#include "model/error.h"

namespace sps {

std::string_view name_of(Policy policy) {
  constexpr std::array<std::string_view, kPolicies.size()> kNames{"priority", "gps", "edl",
                                                                  "sps-classic", "sps"};
  return kNames.at(static_cast<std::size_t>(policy));
}

Policy parse_policy(std::string_view name) {
  for (const Policy policy : kPolicies) {
    if (name == name_of(policy)) {
      return policy;
    }
  }
  fail("there is no policy '{}': choose sps, sps-classic, gps, edl or priority", name);
}

sps_config core_config(Policy policy, Duration quantum) {
  return {.quantum_ns = to_ns(quantum),
          .margin_ns = 500 * SPS_USEC,
          .lateness_ns = 0,
          .switch_ns = 20 * SPS_USEC,
          .reserve = SPS_ONE / 32,
          .guard = true,
          .reclaim = reclaims(policy),
          .batch_last = has_batch_class(policy)};
}

}  // namespace sps
