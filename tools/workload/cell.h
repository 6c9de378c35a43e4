// SPDX-License-Identifier: GPL-2.0
// What one cell of a CSV file says.
#pragma once

#include <optional>
#include <string_view>

#include "model/duration.h"

namespace sps::lab {

struct CellTime {
  double number;
  std::optional<Duration> unit;
};

// "1,234.5", "1 234.5 ms" or "1.2e3", if `decimal` is the point. The other of point and comma, a
// space or an apostrophe may only separate groups of three digits.
std::optional<CellTime> parse_time(std::string_view cell, char decimal);

// With either decimal mark.
bool is_time(std::string_view cell);

// A whole number of things, such as "840", "3,100" or "12.0". None for "1.000", which may be two.
std::optional<std::uint64_t> parse_tally(std::string_view cell);

// Empty, "NA", "null", a ruled line and the like.
bool is_missing(std::string_view cell);

// "ms", "[µs]", "seconds".
std::optional<Duration> parse_unit(std::string_view text);

// The unit in a column's name, such as "execution_ns", "time (ms)" or "MsCPUBusy".
std::optional<Duration> unit_of_column(std::string_view name);

}  // namespace sps::lab
