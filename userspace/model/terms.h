// SPDX-License-Identifier: GPL-2.0
// What a tag asks for, wherever it was written: in flags, a rule or an annotation.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "model/auto_period.h"
#include "model/error.h"
#include "model/reservation.h"
#include "model/service.h"

namespace sps {

inline constexpr double kDefaultTargetMiss = 0.01;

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
  // With this, the reservation or the goal's maximum stays the same part of whatever the period is.
  std::optional<AutoPeriod> auto_period{};

  // The most that they may come to.
  [[nodiscard]] Reservation largest() const;

  // These two are for a period of 'auto': that part, and the largest terms at another period.
  [[nodiscard]] double share() const;
  [[nodiscard]] Terms at_period(Duration period) const;

  // Whether they reserve nothing for now.
  [[nodiscard]] bool released() const { return auto_period && auto_period->released; }

  // The service that was asked for, with what a period of 'auto' adds.
  [[nodiscard]] Service served() const;

  // "10ms/40ms (25%)", and the goal and the service if they are not the usual.
  [[nodiscard]] std::string describe() const;

  // Whether the two differ at most in where tuning has taken them.
  [[nodiscard]] bool same_request(const Terms& other) const;

  // Throws Error if they are out of range.
  void check() const;

  bool operator==(const Terms&) const = default;
};

// Who asked for a tag.
enum class Origin { kManual, kRule, kContainer, kUser };

std::string_view name_of(Origin origin);
Origin parse_origin(std::string_view name);  // throws Error

// An Error in one of the terms, which the catcher can name in its user's own spelling.
class TermError : public Error {
 public:
  TermError(const char* name, const char* cause) : Error(cause), term(name) {}

  const char* term;  // a member of TermsText
};

// Terms as they were typed.
struct TermsText {
  std::string period;       // or "auto"
  std::string reservation;  // or "auto", which is the default if the period is
  std::optional<std::string> deadline{};
  std::optional<std::string> max_reservation{};
  std::optional<std::string> target_miss{};
  std::optional<std::string> threads{};
  bool early = false;

  [[nodiscard]] bool has_auto_period() const;

  // Throws TermError.
  [[nodiscard]] Terms parse() const;
};

// "25%" as 0.25. Throws Error.
double parse_percent(std::string_view text);

// Likewise, and within the range that can be aimed at.
double parse_target_miss(std::string_view text);

}  // namespace sps
