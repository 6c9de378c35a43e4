// SPDX-License-Identifier: GPL-2.0
#include "model/terms.h"

#include <strings.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace sps {
namespace {

constexpr double kLeastTargetMiss = 0.001;
constexpr double kMostTargetMiss = 0.5;

constexpr std::array<std::string_view, 3> kOriginNames{"manual", "rule", "container"};

void check_target_miss(double target) {
  if (!(target >= kLeastTargetMiss && target <= kMostTargetMiss)) {
    fail("a miss target of {} is out of range: choose one from {} to {}", format_percent(target),
         format_percent(kLeastTargetMiss), format_percent(kMostTargetMiss));
  }
}

template <typename Action>
void blame(const char* term, Action action) {
  try {
    action();
  } catch (const Error& error) {
    throw TermError(term, error.what());
  }
}

Goal parse_goal(const TermsText& text, Reservation largest) {
  Goal goal;
  blame("max_reservation", [&] {
    goal.max = largest.time = text.max_reservation
                                  ? parse_reservation(*text.max_reservation, largest.period)
                                  : largest.deadline / 2;
    largest.check();
  });
  blame("target_miss", [&] {
    goal.target_miss = text.target_miss ? parse_target_miss(*text.target_miss) : goal.target_miss;
  });
  return goal;
}

}  // namespace

Reservation Terms::largest() const {
  return {reservation.period, reservation.deadline, goal ? goal->max : reservation.time};
}

std::string Terms::describe() const {
  std::string text = reservation.describe();
  if (!service.threads.empty()) {
    text += fmt::format(" for the threads '{}'", service.threads);
  }
  if (service.early) {
    text += ", served early";
  }
  if (goal) {
    text += fmt::format(", adjusted up to {} for a miss rate of {}", format_duration(goal->max),
                        format_percent(goal->target_miss));
  }
  return goal || service.early ? text + "," : text;
}

bool Terms::same_request(const Terms& other) const {
  return goal == other.goal && service == other.service && largest() == other.largest();
}

void Terms::check() const {
  reservation.check();
  service.check();
  if (!goal) {
    return;
  }
  check_target_miss(goal->target_miss);
  if (reservation.time > goal->max) {
    fail("a reservation of {} is above its maximum of {}: start from less",
         format_duration(reservation.time), format_duration(goal->max));
  }
}

std::string_view name_of(Origin origin) { return kOriginNames[static_cast<std::size_t>(origin)]; }

Origin parse_origin(std::string_view name) {
  const auto* found = std::ranges::find(kOriginNames, name);
  if (found == kOriginNames.end()) {
    fail("'{}' is no origin of a tag: use manual, rule or container", name);
  }
  return static_cast<Origin>(found - kOriginNames.begin());
}

Terms TermsText::parse() const {
  // Each term is checked as it comes in, beside others that are known to be good.
  Terms terms{{.time = kMinReservation}};
  Reservation& result = terms.reservation;
  blame("period", [&] {
    result.period = result.deadline = parse_period(period);
    result.check();
  });
  blame("deadline", [&] {
    result.deadline = deadline ? parse_duration(*deadline) : result.period;
    result.check();
  });
  blame("threads", [&] {
    if (threads && threads->empty()) {
      fail("it names no thread: leave it out to select them all");
    }
    terms.service = {threads.value_or(""), early};
    terms.service.check();
  });
  if (strcasecmp(reservation.c_str(), "auto") == 0) {
    terms.goal = parse_goal(*this, result);
    result.time = std::max(terms.goal->max / 2, kMinReservation);
    return terms;
  }
  blame("reservation", [&] {
    result.time = parse_reservation(reservation, result.period);
    result.check();
  });
  if (max_reservation || target_miss) {
    throw TermError(max_reservation ? "max_reservation" : "target_miss",
                    "it steers only a reservation of 'auto': ask for that, or leave this out");
  }
  return terms;
}

double parse_percent(std::string_view text) {
  std::string packed(text);
  std::erase(packed, ' ');
  const char* end = packed.data() + packed.size();
  double number = 0;
  const auto [unit, status] = std::from_chars(packed.data(), end, number);
  if (status != std::errc() || std::string_view(unit, end) != "%" || !std::isfinite(number) ||
      number < 0) {
    fail("'{}' is not a percentage: write one such as 25% or 0.5%", text);
  }
  return number / 100;
}

double parse_target_miss(std::string_view text) {
  const double target = parse_percent(text);
  check_target_miss(target);
  return target;
}

}  // namespace sps
