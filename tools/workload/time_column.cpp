// SPDX-License-Identifier: GPL-2.0
#include "workload/time_column.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/error.h"
#include "model/text.h"
#include "workload/cell.h"
#include "workload/cost.h"

namespace sps::lab {

bool TimeColumn::learn_unit(const CsvPlace& place, std::optional<Duration> unit) {
  if (unit && unit_ && *unit != *unit_) {
    fail("{}:{}: {} counts in units of {}, not {}: correct it, or the `unit` setting", file_,
         place.line, excerpt(place.cell), format_duration(*unit), format_duration(*unit_));
  }
  unit_ = unit ? unit : unit_;
  return unit.has_value();
}

void TimeColumn::add(const CsvPlace& place) {
  if (!is_time(place.cell)) {
    fail("{}:{}: {} is not a time: correct it, or write NA to skip the row", file_, place.line,
         excerpt(place.cell));
  }
  for (Reading& reading : readings_) {
    read(reading, place);
  }
  const auto& [point, comma] = readings_;
  if (point.refuted && comma.refuted) {
    const CsvPlace& other = point.refuted.line < place.line ? point.refuted : comma.refuted;
    fail("{}:{}: {} has another decimal mark than {}", file_, place.line, excerpt(place.cell),
         decimal_ ? "the `decimal` setting"
                  : fmt::format("{} on line {}", excerpt(other.cell), other.line));
  }
  if (!point.refuted && !comma.refuted) {
    const std::size_t mark = place.cell.find_first_of(".,");
    CsvPlace& first = mark == std::string::npos ? plain_
                      : place.cell[mark] == '.' ? point_
                                                : comma_;
    if (!first && place.cell.find_first_of("123456789") != std::string::npos) {
      first = place;
    }
  }
}

void TimeColumn::read(Reading& reading, const CsvPlace& place) const {
  if (reading.refuted) {
    return;
  }
  const std::optional<CellTime> time = parse_time(place.cell, reading.decimal);
  if (!time || decimal_.value_or(reading.decimal) != reading.decimal) {
    reading = {.decimal = reading.decimal, .refuted = place};
    return;
  }
  const std::optional<Duration> unit = time->unit ? time->unit : unit_;
  if (!unit) {
    fail("{}:{}: nothing says what unit {} is in: set `unit` to s, ms, us or ns", file_, place.line,
         excerpt(place.cell));
  }
  if (time->number < 0) {
    fail("{}:{}: {} is negative: correct it, or write NA to skip the row", file_, place.line,
         excerpt(place.cell));
  }
  double ns = time->number * static_cast<double>(unit->count());
  if (differences_) {
    const std::optional<double> before = std::exchange(reading.clock_ns, ns);
    if (!before) {
      return;
    }
    ns -= *before;
  }
  constexpr auto kMostNs = static_cast<double>(kMaxCost.count());
  if (ns >= 0 && ns <= kMostNs) {
    reading.values.emplace_back(std::llrint(ns));
  } else if (CsvPlace& first = ns < 0 ? reading.backwards : reading.too_long; !first) {
    first = place;
  }
}

// If both readings stand, every mark has three digits after it, and only the delimiter can tell.
TimeColumn::Reading& TimeColumn::choose_reading(char delimiter) {
  auto& [point, comma] = readings_;
  if (point.refuted || comma.refuted) {
    return point.refuted ? comma : point;
  }
  if (!comma_ && (!point_ || delimiter == ',' || (delimiter != ';' && !plain_))) {
    return point;
  }
  if (delimiter == ';' && !point_ && !plain_) {
    return comma;
  }
  const CsvPlace& place = comma_ ? comma_ : point_;
  fail("{}:{}: the mark in {} may separate decimals or thousands: set `decimal` to \".\" or \",\"",
       file_, place.line, excerpt(place.cell));
}

std::vector<Duration> TimeColumn::take(char delimiter) {
  Reading& reading = choose_reading(delimiter);
  if (const CsvPlace& place = reading.backwards) {
    fail(
        "{}:{}: the clock runs backwards at {}: `differences` is for one rising clock, so choose "
        "its rows with `where`",
        file_, place.line, excerpt(place.cell));
  }
  if (const CsvPlace& place = reading.too_long) {
    fail("{}:{}: {} is more than an hour{}", file_, place.line, excerpt(place.cell),
         differences_
             ? " after the row before: check the column and its unit"
             : ": check the column and its unit, or set `differences = true` if it is a clock");
  }
  return std::move(reading.values);
}

}  // namespace sps::lab
