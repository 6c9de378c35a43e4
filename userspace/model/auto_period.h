// SPDX-License-Identifier: GPL-2.0
// How far the agent has come with a period of 'auto'.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "model/duration.h"

namespace sps {

// The period of the terms, while the program's own is not known.
inline constexpr Duration kTrialPeriod = std::chrono::milliseconds(10);
// Below it, switching would take a part of the CPU that was not admitted.
inline constexpr Duration kShortestAutoPeriod = std::chrono::milliseconds(1);

struct AutoPeriod {
  enum class Phase { kSearching, kFound, kPaused, kNone };

  Phase phase = Phase::kSearching;
  bool released = false;  // nothing is reserved for now
  std::string threads{};  // the names of the periodic ones, if others are busy

  [[nodiscard]] std::string_view phase_name() const {
    constexpr std::array kNames{"searching", "found", "paused", "none"};
    return kNames[static_cast<std::size_t>(phase)];
  }

  bool operator==(const AutoPeriod&) const = default;
};

}  // namespace sps
