// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>

#include "model/duration.h"

namespace sps {

inline constexpr Duration kMinPeriod = std::chrono::microseconds(250);
inline constexpr Duration kMaxPeriod = std::chrono::seconds(10);
inline constexpr Duration kMinReservation = std::chrono::microseconds(10);

// What a window costs its CPU beside its job: waking, two switches, a timer and going to sleep.
// The bound is that of an emulated CPU, and holds until the agent has measured the machine's own.
inline constexpr Duration kMostWindowCost = std::chrono::microseconds(70);
Duration window_cost();
void set_window_cost(Duration measured);

// `time` of CPU within `deadline` of each release, for releases `period` apart.
struct Reservation {
  Duration period{};
  Duration deadline{};
  Duration time{};

  // u, in CPUs.
  [[nodiscard]] double util() const { return ratio(time, deadline); }

  // The part of window_cost() that the room above admission's cap does not pay for. It is 0 from
  // a deadline of 1ms on, and on most hardware for any.
  [[nodiscard]] Duration overhead() const;
  // What it takes of the room on one CPU.
  [[nodiscard]] double load() const { return ratio(time + overhead(), deadline); }

  // "10ms/40ms (25%)"
  [[nodiscard]] std::string describe() const;

  // Throws Error if it is outside the limits above.
  void check() const;

  bool operator==(const Reservation&) const = default;
};

}  // namespace sps
