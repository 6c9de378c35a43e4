// SPDX-License-Identifier: GPL-2.0
#include "model/reservation.h"

#include <algorithm>

#include "model/error.h"

namespace sps {
namespace {

// Of a deadline.
constexpr double kPaidAboveCap = 0.07;

Duration known_window_cost = kMostWindowCost;

}  // namespace

Duration window_cost() { return known_window_cost; }

// In steps, so that tags which filled a CPU fit again after a restart.
void set_window_cost(Duration measured) {
  using Steps = std::chrono::duration<Duration::rep, std::ratio<5, 1'000'000>>;
  known_window_cost = std::min<Duration>(std::chrono::ceil<Steps>(measured), kMostWindowCost);
}

Duration Reservation::overhead() const {
  return std::max(Duration::zero(), window_cost() - scale(deadline, kPaidAboveCap));
}

std::string Reservation::describe() const {
  return fmt::format("{}/{} ({})", format_duration(time), format_duration(deadline),
                     format_percent(util()));
}

void Reservation::check() const {
  if (period < kMinPeriod || period > kMaxPeriod) {
    fail("a period of {} is out of range: choose one from {} to {}", format_duration(period),
         format_duration(kMinPeriod), format_duration(kMaxPeriod));
  }
  if (deadline < kMinPeriod || deadline > period) {
    fail("a deadline of {} is out of range: choose one from {} to the period, {}",
         format_duration(deadline), format_duration(kMinPeriod), format_duration(period));
  }
  if (time < kMinReservation) {
    fail("a reservation of {} is too short to enforce: choose at least {}", format_duration(time),
         format_duration(kMinReservation));
  }
}

}  // namespace sps
