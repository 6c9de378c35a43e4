// SPDX-License-Identifier: GPL-2.0
// Durations as people type and read them.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

namespace sps {

using Duration = std::chrono::nanoseconds;

// "40ms", "0.04s", "500us", "500µs", "40 ms". Throws Error unless it is positive and has a unit.
Duration parse_duration(std::string_view text);

// A duration, or a rate such as "60Hz" or "25fps".
Duration parse_period(std::string_view text);

// A duration, or a part of `period` such as "25%".
Duration parse_reservation(std::string_view text, Duration period);

// "40ms", "16.667ms", "1.5s": at most three decimals.
std::string format_duration(Duration duration);

// "75%", "0.4%" for 0.75 and 0.004.
std::string format_percent(double fraction);

inline std::uint64_t to_ns(Duration duration) {
  return static_cast<std::uint64_t>(duration.count());
}

inline Duration from_ns(std::uint64_t ns) { return Duration(static_cast<Duration::rep>(ns)); }

inline double ratio(Duration part, Duration whole) {
  return static_cast<double>(part.count()) / static_cast<double>(whole.count());
}

inline Duration scale(Duration duration, double factor) {
  return std::chrono::round<Duration>(duration * factor);
}

}  // namespace sps
