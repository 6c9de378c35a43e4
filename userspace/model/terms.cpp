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

constexpr std::array<std::string_view, 4> kOriginNames{"manual", "rule", "container", "user"};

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

bool is_auto(const std::string& text) { return strcasecmp(text.c_str(), "auto") == 0; }

void require_percentage(const char* term, const std::string& text) {
  blame(term, [&] {
    if (text.find('%') == std::string::npos) {
      fail(
          "'{}' means nothing without a period: write a part of it such as 25%, or give the period",
          text);
    }
  });
}

Terms parse_with_auto_period(TermsText text) {
  if (text.deadline) {
    throw TermError("deadline", "it needs a period that is known: give one, or leave this out");
  }
  if (text.reservation.empty()) {
    text.reservation = "auto";
  } else if (!is_auto(text.reservation)) {
    require_percentage("reservation", text.reservation);
  }
  if (text.max_reservation) {
    require_percentage("max_reservation", *text.max_reservation);
  }
  text.period = format_duration(kTrialPeriod);
  Terms terms = text.parse();
  terms.auto_period = AutoPeriod{.released = terms.goal.has_value()};
  return terms;
}

}  // namespace

Reservation Terms::largest() const {
  return {reservation.period, reservation.deadline, goal ? goal->max : reservation.time};
}

// In whole steps, so that rounding to nanoseconds does not wear it down from period to period.
double Terms::share() const {
  constexpr double kSteps = 1e5;
  return std::floor(largest().util() * kSteps + 0.2) / kSteps;
}

Terms Terms::at_period(Duration period) const {
  Terms terms = *this;
  // A thousandth of a nanosecond makes up for the error of the product.
  const Duration time(
      static_cast<Duration::rep>(share() * static_cast<double>(period.count()) + 1e-3));
  terms.reservation = {period, period, time};
  if (terms.goal) {
    terms.goal->max = time;
  }
  return terms;
}

// A loop that counts its sleep from the end of its job would slow down under lazy service, and the
// period that is found would run after it.
Service Terms::served() const {
  if (!auto_period) {
    return service;
  }
  return {service.threads.empty() ? auto_period->threads : service.threads, true};
}

std::string Terms::describe() const {
  if (auto_period) {
    return fmt::format("{}{} of whatever period it keeps", goal ? "up to " : "",
                       format_percent(share()));
  }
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
  if (auto_period || other.auto_period) {
    const auto target = [](const Terms& terms) { return terms.goal ? terms.goal->target_miss : 0; };
    return auto_period && other.auto_period && service == other.service &&
           share() == other.share() && target(*this) == target(other);
  }
  return goal == other.goal && service == other.service && largest() == other.largest();
}

void Terms::check() const {
  reservation.check();
  service.check();
  if (auto_period) {
    if (reservation.deadline != reservation.period || reservation.period < kShortestAutoPeriod) {
      fail("an automatic period has no deadline of its own, and is at least {}: start from {}",
           format_duration(kShortestAutoPeriod), format_duration(kTrialPeriod));
    }
    at_period(kTrialPeriod).reservation.check();
  }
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
    fail("'{}' is no origin of a tag: use manual, rule, container or user", name);
  }
  return static_cast<Origin>(found - kOriginNames.begin());
}

bool TermsText::has_auto_period() const { return is_auto(period); }

Terms TermsText::parse() const {
  if (has_auto_period()) {
    return parse_with_auto_period(*this);
  }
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
  if (is_auto(reservation)) {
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
