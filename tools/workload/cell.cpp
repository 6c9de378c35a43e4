// SPDX-License-Identifier: GPL-2.0
#include "workload/cell.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>
#include <utility>

#include "model/text.h"

namespace sps::lab {
namespace {

using namespace std::literals;

// clang-format off
constexpr auto kUnits = std::to_array<std::pair<std::string_view, Duration>>({
    {"ns", 1ns}, {"nsec", 1ns}, {"nanos", 1ns}, {"nanoseconds", 1ns},
    {"us", 1us}, {"usec", 1us}, {"micros", 1us}, {"microseconds", 1us},
    {"\u00b5s", 1us}, {"\u03bcs", 1us},  // the micro sign, and the letter mu
    {"ms", 1ms}, {"msec", 1ms}, {"millis", 1ms}, {"milliseconds", 1ms},
    {"s", 1s}, {"sec", 1s}, {"secs", 1s}, {"seconds", 1s},
});
// clang-format on

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }
bool is_lower(char c) { return c >= 'a' && c <= 'z'; }

std::size_t count_digits(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::find_if_not(text, is_digit) - text.begin());
}

// Moves the first `count` characters of `from` to the end of `to`.
void move_front(std::string_view& from, std::size_t count, std::string& to) {
  to.append(from.substr(0, count));
  from.remove_prefix(count);
}

// The length of the mark at the start of `text`, if exactly three digits follow it.
std::size_t group_mark_length(std::string_view text, char decimal) {
  for (const std::string_view mark :
       {decimal == '.' ? ","sv : "."sv, " "sv, "'"sv, "\u00a0"sv, "\u202f"sv, "\u2019"sv}) {
    if (text.starts_with(mark) && count_digits(text.substr(mark.size())) == 3) {
      return mark.size();
    }
  }
  return 0;
}

// Of words that are split by punctuation or by camelCase.
std::string_view last_word(std::string_view name) {
  const auto in_word = [](char c) {
    return is_lower(c) || is_upper(c) || static_cast<unsigned char>(c) >= 0x80;
  };
  name = name.substr(0, name.find_last_not_of(")] ") + 1);
  std::size_t start = name.size();
  while (start > 0 && in_word(name[start - 1])) {
    --start;
    if (start > 0 && is_upper(name[start]) && is_lower(name[start - 1]) &&
        start + 1 < name.size()) {
      break;
    }
  }
  return name.substr(start);
}

}  // namespace

std::optional<CellTime> parse_time(std::string_view cell, char decimal) {
  std::string plain;
  if (cell.starts_with('+')) {
    cell.remove_prefix(1);
  } else if (cell.starts_with('-')) {
    move_front(cell, 1, plain);
  }
  const std::size_t leading = count_digits(cell);
  const bool may_group = leading >= 1 && leading <= 3 && cell.front() != '0';
  move_front(cell, leading, plain);
  while (const std::size_t mark = may_group ? group_mark_length(cell, decimal) : 0) {
    cell.remove_prefix(mark);
    move_front(cell, 3, plain);
  }
  if (cell.starts_with(decimal)) {
    cell.remove_prefix(1);
    plain += '.';
    move_front(cell, count_digits(cell), plain);
  }
  if (cell.starts_with('e') || cell.starts_with('E')) {
    move_front(cell, std::min(cell.find_first_not_of("+-0123456789", 1), cell.size()), plain);
  }

  CellTime time{0, cell.empty() ? std::nullopt : parse_unit(cell)};
  const char* end = plain.data() + plain.size();
  const auto [rest, status] = std::from_chars(plain.data(), end, time.number);
  if (status != std::errc() || rest != end || (!cell.empty() && !time.unit)) {
    return std::nullopt;
  }
  return time;
}

bool is_time(std::string_view cell) { return parse_time(cell, '.') || parse_time(cell, ','); }

std::optional<std::uint64_t> parse_tally(std::string_view cell) {
  constexpr double kMost = 1e11;  // so that a file's sum cannot overflow
  std::optional<std::uint64_t> tally;
  for (const char decimal : {'.', ','}) {
    const std::optional<CellTime> read = parse_time(cell, decimal);
    if (!read || read->unit || read->number != std::clamp(std::floor(read->number), 0.0, kMost)) {
      continue;
    }
    const auto whole = static_cast<std::uint64_t>(read->number);
    if (tally.value_or(whole) != whole) {
      return std::nullopt;
    }
    tally = whole;
  }
  return tally;
}

bool is_missing(std::string_view cell) {
  constexpr auto kWords =
      std::to_array<std::string_view>({"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null",
                                       "none", "nil", "\\n", "\u2013", "\u2014", "?"});
  return cell.find_first_not_of("-=:") == std::string_view::npos ||
         std::ranges::find(kWords, lower_case(cell)) != kWords.end();
}

std::optional<Duration> parse_unit(std::string_view text) {
  text = trim(text);
  if ((text.starts_with('(') && text.ends_with(')')) ||
      (text.starts_with('[') && text.ends_with(']'))) {
    text = text.substr(1, text.size() - 2);
  }
  const std::string name = lower_case(text);
  for (const auto& [known, unit] : kUnits) {
    if (known == name) {
      return unit;
    }
  }
  return std::nullopt;
}

std::optional<Duration> unit_of_column(std::string_view name) {
  // PresentMon puts the unit first.
  if (name.size() > 2 && (name.starts_with("ms") || name.starts_with("Ms")) && is_upper(name[2])) {
    return 1ms;
  }
  // "frames/s" is a rate, though "time/ms" is a time.
  return name.ends_with("/s") ? std::nullopt : parse_unit(last_word(name));
}

}  // namespace sps::lab
