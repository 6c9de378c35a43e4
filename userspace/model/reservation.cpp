// SPDX-License-Identifier: GPL-2.0
#include "model/reservation.h"

#include "model/error.h"

namespace sps {
namespace {

// Waking, two switches, a timer and going to sleep. It is the emulated guest's, so it errs high.
constexpr Duration kWindowCost = std::chrono::microseconds(70);
constexpr Duration kFreeDeadline = std::chrono::milliseconds(1);

}  // namespace

Duration Reservation::overhead() const {
  return scale(kWindowCost, std::max(0.0, 1 - ratio(deadline, kFreeDeadline)));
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
