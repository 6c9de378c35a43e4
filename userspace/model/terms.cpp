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

constexpr std::array<std::string_view, 5> kOriginNames{"manual", "rule", "container", "user",
                                                       "found"};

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

bool is_auto(const TermsText::Text& text) { return text && strcasecmp(text->c_str(), "auto") == 0; }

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
  if (!text.reservation) {
    text.reservation = "auto";
  } else if (!is_auto(text.reservation)) {
    require_percentage("reservation", *text.reservation);
  }
  if (text.max_reservation) {
    require_percentage("max_reservation", *text.max_reservation);
  }
  text.period = format_duration(kTrialPeriod);
  Terms terms = text.parse();
  terms.auto_period = true;
  return terms;
}

}  // namespace

Reservation Terms::largest() const {
  return {reservation.period, reservation.deadline, goal ? goal->max : reservation.time};
}

// In whole steps, so that rounding to nanoseconds does not show.
double Terms::share() const {
  constexpr double kSteps = 1e5;
  return std::floor(largest().util() * kSteps + 0.2) / kSteps;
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
    Reservation{kTrialPeriod, kTrialPeriod, scale(kTrialPeriod, share())}.check();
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

void check_request(const Request& request) {
  if (request.empty() || request.size() > kMaxLoops) {
    fail("a group has 1 to {} loops, and these are terms for {}", kMaxLoops, request.size());
  }
  for (const Terms& terms : request) {
    terms.check();
    if (request.size() > 1 && (terms.auto_period || terms.service.threads.empty())) {
      fail(
          "each of several loops needs its threads' names and a period: give both, or give no "
          "terms and have the loops found");
    }
    const auto same = [&](const Terms& other) {
      return other.service.threads == terms.service.threads;
    };
    if (std::ranges::count_if(request, same) > 1) {
      fail("two loops name the threads '{}': give each thread one period", terms.service.threads);
    }
  }
}

std::string describe(const Request& request) {
  std::string text;
  for (const Terms& terms : request) {
    text += (text.empty() ? "" : " and ") + terms.describe();
  }
  return text;
}

bool same_request(const Request& a, const Request& b) {
  return std::ranges::equal(a, b, &Terms::same_request);
}

double largest_load(const Request& request) {
  double load = 0;
  for (const Terms& terms : request) {
    load += terms.largest().load();
  }
  return load;
}

std::string_view name_of(Origin origin) { return kOriginNames[static_cast<std::size_t>(origin)]; }

Origin parse_origin(std::string_view name) {
  const auto* found = std::ranges::find(kOriginNames, name);
  if (found >= kOriginNames.begin() + static_cast<int>(Origin::kFound)) {
    fail("'{}' is no origin of a tag: use manual, rule, container or user", name);
  }
  return static_cast<Origin>(found - kOriginNames.begin());
}

TermsText TermsText::read(const std::function<Text(const std::string& name)>& text_of) {
  TermsText text;
  for (const Term& term : kTerms) {
    text.*term.text = text_of(term.name);
  }
  return text;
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
    if (!period) {
      fail("it is missing: give a time, a rate or auto");
    }
    result.period = result.deadline = parse_period(*period);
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
    terms.service = {threads.value_or(""), early == "true"};
    terms.service.check();
  });
  if (early && early != "true" && early != "false") {
    throw TermError("early", fmt::format("'{}' is neither true nor false", *early).c_str());
  }
  if (is_auto(reservation)) {
    terms.goal = parse_goal(*this, result);
    result.time = std::max(terms.goal->max / 2, kMinReservation);
    return terms;
  }
  blame("reservation", [&] {
    if (!reservation) {
      fail("it is missing: give a time, a part of the period or auto");
    }
    result.time = parse_reservation(*reservation, result.period);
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
