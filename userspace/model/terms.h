// SPDX-License-Identifier: GPL-2.0
// What a tag asks for, wherever it was written: in flags, a rule or an annotation.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/error.h"
#include "model/reservation.h"
#include "model/service.h"

namespace sps {

inline constexpr double kDefaultTargetMiss = 0.01;
inline constexpr std::size_t kMaxLoops = 8;  // in one group
// The period of terms whose own is 'auto', and of the trials that help to find it.
inline constexpr Duration kTrialPeriod = std::chrono::milliseconds(10);
// Below it, switching would take a part of the CPU that was not admitted.
inline constexpr Duration kShortestAutoPeriod = std::chrono::milliseconds(1);

// How an automatic reservation is steered.
struct Goal {
  Duration max{};
  double target_miss = kDefaultTargetMiss;

  bool operator==(const Goal&) const = default;
};

struct Terms {
  Reservation reservation;  // with a goal: the one to start from
  std::optional<Goal> goal{};
  Service service{};
  // With this, the reservation or the goal's maximum is a part of the CPU, for all loops together.
  bool auto_period = false;

  // The most that they may come to.
  [[nodiscard]] Reservation largest() const;

  // For a period of 'auto': that part.
  [[nodiscard]] double share() const;

  // "10ms/40ms (25%)", and the goal and the service if they are not the usual.
  [[nodiscard]] std::string describe() const;

  // Whether the two differ at most in where tuning has taken them.
  [[nodiscard]] bool same_request(const Terms& other) const;

  // Throws Error if they are out of range.
  void check() const;

  bool operator==(const Terms&) const = default;
};

// The terms of each of a group's loops. Several must name their periods and their threads.
using Request = std::vector<Terms>;

void check_request(const Request& request);  // throws Error
std::string describe(const Request& request);
bool same_request(const Request& a, const Request& b);
// The most that they may come to take of the CPUs' room.
double largest_load(const Request& request);

// Who asked for a tag. Nobody did for a program that the agent has found.
enum class Origin { kManual, kRule, kContainer, kUser, kFound };

std::string_view name_of(Origin origin);
Origin parse_origin(std::string_view name);  // throws Error

// An Error in one of the terms, which the catcher can name in its user's own spelling.
class TermError : public Error {
 public:
  TermError(const char* name, const char* cause) : Error(cause), term(name) {}

  const char* term;  // a name from kTerms
};

// Terms as they were typed.
struct TermsText {
  using Text = std::optional<std::string>;

  Text period{};       // or "auto"
  Text reservation{};  // or "auto", which is the default if the period is
  Text deadline{};
  Text max_reservation{};
  Text target_miss{};
  Text threads{};
  Text early{};  // "true" or "false"

  // Takes each from `text_of`, by its name.
  static TermsText read(const std::function<Text(const std::string& name)>& text_of);

  [[nodiscard]] bool has_auto_period() const;

  // Throws TermError.
  [[nodiscard]] Terms parse() const;
};

// Flags, the keys of rules, and annotations all come from this list.
struct Term {
  const char* name;
  TermsText::Text TermsText::*text;
  const char* help;
  bool is_switch = false;
};

inline constexpr auto kTerms = std::to_array<Term>({
    {"period", &TermsText::period, "Time between releases, 250us to 10s: 40ms, 60Hz, auto"},
    {"reservation", &TermsText::reservation,
     "CPU time for each release, from 10us up: 10ms, 25%, auto"},
    {"deadline", &TermsText::deadline,
     "Time allowed for it, 250us to the period (default: the period)"},
    {"max_reservation", &TermsText::max_reservation,
     "With auto: the limit, from 10us up (default: half the deadline)"},
    {"target_miss", &TermsText::target_miss,
     "With auto: what to aim at, 0.1% to 50% (default: 1%)"},
    {"threads", &TermsText::threads, "Only the threads with these names: 'mix,data-loop*'"},
    {"early", &TermsText::early, "Serve each job at once, and not when others mind least", true},
});

// "25%" as 0.25. Throws Error.
double parse_percent(std::string_view text);

// Likewise, and within the range that can be aimed at.
double parse_target_miss(std::string_view text);

}  // namespace sps
