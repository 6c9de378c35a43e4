// SPDX-License-Identifier: GPL-2.0
#include "workload/time_column.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/error.h"
#include "model/text.h"
#include "workload/cell.h"

namespace sps::lab {
namespace {

[[noreturn]] void refuse(std::string_view file, const CsvPlace& place, std::string_view cause) {
  fail("{}:{}: {} {}", file, place.line, excerpt(place.cell), cause);
}

// The mark with which all the cells read.
char find_decimal(const std::deque<CsvPlace>& cells, std::string_view file, char delimiter) {
  const auto first = [&](auto holds) {
    const auto found = std::ranges::find_if(cells, holds, &CsvPlace::cell);
    return found == cells.end() ? CsvPlace() : *found;
  };
  const CsvPlace no_point = first([](auto& cell) { return !parse_time(cell, '.'); });
  const CsvPlace no_comma = first([](auto& cell) { return !parse_time(cell, ','); });
  if (no_point && no_comma) {
    const auto [early, late] = std::ranges::minmax(no_point, no_comma, {}, &CsvPlace::line);
    refuse(file, late,
           fmt::format("has another decimal mark than {} on line {}", excerpt(early.cell),
                       early.line));
  }
  if (no_point || no_comma) {
    return no_point ? ',' : '.';
  }
  // Every mark has three digits after it, so only the delimiter can tell.
  const auto first_with = [&](char mark) {
    return first([&](const std::string& cell) {
      return cell[std::min(cell.find_first_of(".,"), cell.size())] == mark &&
             cell.find_first_of("123456789") != std::string::npos;
    });
  };
  const CsvPlace point = first_with('.');
  const CsvPlace comma = first_with(',');
  const CsvPlace plain = first_with('\0');
  if (!comma && (!point || delimiter == ',' || (delimiter != ';' && !plain))) {
    return '.';
  }
  if (delimiter == ';' && !point && !plain) {
    return ',';
  }
  const CsvPlace& place = comma ? comma : point;
  fail("{}:{}: the mark in {} may separate decimals or thousands: set `decimal` to \".\" or \",\"",
       file, place.line, excerpt(place.cell));
}

}  // namespace

std::vector<Duration> times_of(const std::deque<CsvPlace>& cells, std::string_view file,
                               const TimesQuery& query, char delimiter) {
  if (const auto text = std::ranges::find_if_not(cells, is_time, &CsvPlace::cell);
      text != cells.end()) {
    refuse(file, *text, "is not a time: correct it, or write NA to skip the row");
  }
  const char decimal = query.decimal ? *query.decimal : find_decimal(cells, file, delimiter);
  std::vector<Duration> times;
  double clock_ns = 0;
  for (const CsvPlace& place : cells) {
    const std::optional<CellTime> time = parse_time(place.cell, decimal);
    if (!time) {
      refuse(file, place, "has another decimal mark than the `decimal` setting");
    }
    const std::optional<Duration> unit = time->unit ? time->unit : query.unit;
    if (!unit) {
      fail("{}:{}: nothing says what unit {} is in: set `unit` to s, ms, us or ns", file,
           place.line, excerpt(place.cell));
    }
    if (time->number < 0) {
      refuse(file, place, "is negative: correct it, or write NA to skip the row");
    }
    double ns = time->number * static_cast<double>(unit->count());
    if (query.differences) {
      const double before_ns = std::exchange(clock_ns, ns);
      ns -= before_ns;
      if (&place == &cells.front()) {
        continue;
      }
    }
    if (ns < 0) {
      fail(
          "{}:{}: the clock runs backwards at {}: `differences` is for one rising clock, so choose "
          "its rows with `where`",
          file, place.line, excerpt(place.cell));
    }
    if (!(ns <= static_cast<double>(kMaxCost.count()))) {
      refuse(file, place,
             query.differences
                 ? "is more than an hour after the row before: check the column and its unit"
                 : "is more than an hour: check the column and its unit, or set "
                   "`differences = true` if it is a clock");
    }
    times.emplace_back(std::llrint(ns));
  }
  return times;
}

}  // namespace sps::lab
