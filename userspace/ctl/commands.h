// SPDX-License-Identifier: GPL-2.0
// The commands of spsctl. Each prints its result, or throws Error.
#pragma once

#include <optional>
#include <string>

#include "model/reservation.h"

namespace sps {

// A reservation as it was typed.
struct ReservationText {
  std::string period;
  std::string reservation;
  std::optional<std::string> deadline;

  [[nodiscard]] Reservation parse() const;
};

void set_tag(const std::string& cgroup, const Reservation& reservation);
void unset_tag(const std::string& cgroup);
void print_list(bool as_json);
void print_status(bool as_json);

}  // namespace sps
