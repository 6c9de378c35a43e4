// SPDX-License-Identifier: GPL-2.0
#include "model/duration.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>

#include "model/error.h"
#include "model/text.h"

namespace sps {
namespace {

struct Unit {
  std::string_view name;
  double ns;
};

// The micro sign and the Greek letter mu look alike, and keyboards give either.
constexpr auto kUnits = std::to_array<Unit>({{"ns", 1},
                                             {"us", 1e3},
                                             {"\u00b5s", 1e3},
                                             {"\u03bcs", 1e3},
                                             {"ms", 1e6},
                                             {"s", 1e9},
                                             {"min", 60e9}});

struct Quantity {
  double number;
  std::string unit;  // in lower case
};

Quantity split(std::string_view text) {
  const std::string_view body = trim(text);
  const char* end = body.data() + body.size();
  double number = 0;
  const auto [rest, status] = std::from_chars(body.data(), end, number);
  if (status == std::errc::result_out_of_range || std::isinf(number)) {
    fail("'{}' is out of range: write a duration such as 40ms", text);
  }
  if (status != std::errc() || std::isnan(number)) {
    fail("'{}' is not a duration: write a number and a unit, such as 40ms", text);
  }
  if (number <= 0) {
    fail("'{}' is {}: a duration must be above zero, such as 40ms", text,
         number < 0 ? "negative" : "zero");
  }
  std::string unit(trim({rest, end}));
  if (unit.empty()) {
    fail("'{}' has no unit: add s, ms, us or ns, as in {}ms", text, body);
  }
  if (unit.front() == ',') {
    fail("'{}' has a comma: write decimals with a point, such as 16.67ms", text);
  }
  for (char& c : unit) {
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return {number, unit};
}

Duration checked(double ns, std::string_view text) {
  if (ns >= 9e18) {
    fail("'{}' is too long: it overflows 64 bits of nanoseconds; write a shorter one", text);
  }
  if (ns < 0.5) {
    fail("'{}' is less than a nanosecond: write a longer duration", text);
  }
  return Duration(std::llround(ns));
}

Duration convert(const Quantity& quantity, std::string_view text) {
  const auto* unit = std::ranges::find(kUnits, quantity.unit, &Unit::name);
  if (unit == kUnits.end()) {
    fail("'{}' has the unknown unit '{}': use s, ms, us or ns", text, quantity.unit);
  }
  return checked(quantity.number * unit->ns, text);
}

std::string without_trailing_zeros(std::string decimal) {
  decimal.erase(decimal.find_last_not_of('0') + 1);
  if (decimal.back() == '.') {
    decimal.pop_back();
  }
  return decimal;
}

}  // namespace

Duration parse_duration(std::string_view text) { return convert(split(text), text); }

Duration parse_period(std::string_view text) {
  const Quantity quantity = split(text);
  if (quantity.unit == "hz" || quantity.unit == "fps") {
    return checked(1e9 / quantity.number, text);
  }
  return convert(quantity, text);
}

Duration parse_reservation(std::string_view text, Duration period) {
  const Quantity quantity = split(text);
  if (quantity.unit == "%") {
    return checked(static_cast<double>(period.count()) * quantity.number / 100, text);
  }
  return convert(quantity, text);
}

std::string format_duration(Duration duration) {
  const auto ns = static_cast<double>(duration.count());
  Unit unit{"ns", 1};
  for (const Unit& larger : {Unit{"us", 1e3}, Unit{"ms", 1e6}, Unit{"s", 1e9}}) {
    if (std::abs(ns) >= larger.ns || ns == 0) {
      unit = larger;
    }
  }
  return without_trailing_zeros(fmt::format("{:.3f}", ns / unit.ns)).append(unit.name);
}

std::string format_percent(double fraction) {
  const int decimals = fraction < 0.01 ? 3 : 1;
  return without_trailing_zeros(fmt::format("{:.{}f}", 100 * fraction, decimals)) + "%";
}

}  // namespace sps
