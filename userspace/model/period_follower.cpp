// SPDX-License-Identifier: GPL-2.0
#include "model/period_follower.h"

#include <algorithm>
#include <utility>

namespace sps {
namespace {

using std::chrono::milliseconds;

constexpr Duration kSearchTime = milliseconds(3000);
constexpr Duration kLongestSearch = milliseconds(20000);
constexpr Duration kEagerLooks = milliseconds(180);
constexpr Duration kRoutineLooks = milliseconds(380);

// Each of these two is at least a few periods.
constexpr Duration kLostAfter = milliseconds(1500);
constexpr Duration kPausedAfter = milliseconds(700);
constexpr int kFewPeriods = 3;
// Of the CPU time that it used while it was periodic.
constexpr double kPausedUse = 0.15;
constexpr double kResumedUse = 0.4;
constexpr Duration kResumedSpan = milliseconds(100);

constexpr Duration kBusySpan = milliseconds(500);
constexpr Duration kShortTrial = milliseconds(180);
constexpr Duration kLongTrial = milliseconds(4000);
// Trials favour a mere hog, so the gap grows with the time for which it has been busy.
constexpr Duration kLeastTrialGap = milliseconds(1600);
constexpr Duration kMostTrialGap = milliseconds(30000);
constexpr int kBusyTimePerGap = 10;

}  // namespace

PeriodFollower::PeriodFollower(Duration now) : now_(now), since_(now), looked_(now) {}

bool PeriodFollower::update(Duration now, Duration used) {
  now_ = now;
  activity_.add_usage(now, used);
  switch (phase_) {
    case Phase::kSearching:
      search();
      break;
    case Phase::kFound:
      follow();
      break;
    case Phase::kPaused:
      wait_for_work();
      break;
    case Phase::kNone:
      try_now_and_then();
      break;
  }
  return std::exchange(changed_, false);
}

bool PeriodFollower::needs_time() const {
  return phase_ == Phase::kSearching || phase_ == Phase::kFound || trial_ != Trial::kNone;
}

bool PeriodFollower::may_be_behind(Duration span) const {
  return activity_.has_slept(span) && activity_.is_busy(span);
}

void PeriodFollower::search() {
  if (!take_turn_to_look(kEagerLooks) || look_for_period()) {
    return;
  }
  if (may_be_behind(kBusySpan)) {
    behind_ = now_;
  }
  if (now_ - std::max(since_, behind_) >= kSearchTime || now_ - since_ >= kLongestSearch) {
    enter(Phase::kNone);
  }
}

void PeriodFollower::follow() {
  const FoundPeriod known = found_.value_or(FoundPeriod());
  const Duration quiet = std::max(kPausedAfter, kFewPeriods * known.period);
  if (now_ - since_ >= quiet / 2 && activity_.use(quiet) <= kPausedUse * known.use) {
    activity_.forget_sleeps();
    enter(Phase::kPaused);
    return;
  }
  if (!take_turn_to_look(challenger_ ? kEagerLooks : kRoutineLooks)) {
    return;
  }
  const std::optional<FoundPeriod> seen = activity_.find(known);
  const std::optional<FoundPeriod> before = std::exchange(challenger_, std::nullopt);
  if (seen && seen->agrees_with(known)) {
    found_ = FoundPeriod{known.period, seen->longest_job, seen->use, known.threads};
    since_ = now_;
  } else if (seen && before && seen->agrees_with(*before)) {
    found_ = seen;
    enter(Phase::kFound);
  } else if (now_ - since_ >= std::max(kLostAfter, kFewPeriods * known.period) && !seen) {
    enter(Phase::kSearching);
  } else {
    challenger_ = seen;
  }
}

void PeriodFollower::wait_for_work() {
  const double usual = found_ ? found_->use : 0;
  if (activity_.use(kResumedSpan) > std::max(kResumedUse * usual, kLeastWork)) {
    enter(Phase::kFound);
  } else if (take_turn_to_look(kRoutineLooks)) {
    // It may go on at a far smaller cost. A paused program's housekeeping does not count.
    const std::optional<FoundPeriod> seen = activity_.find(found_);
    if (seen && (seen->use >= kLeastWork || (found_ && seen->agrees_with(*found_)))) {
      found_ = seen;
      enter(Phase::kFound);
    }
  }
}

void PeriodFollower::try_now_and_then() {
  const bool looks = take_turn_to_look(trial_ == Trial::kLong ? kEagerLooks : kRoutineLooks);
  if (looks && look_for_period()) {
    return;
  }
  const Duration elapsed = now_ - trial_mark_;
  const auto turn_to = [&](Trial trial) {
    trial_ = trial;
    trial_mark_ = now_;
    changed_ = true;
  };
  if (trial_ == Trial::kNone) {
    if (elapsed < std::clamp((now_ - since_) / kBusyTimePerGap, kLeastTrialGap, kMostTrialGap)) {
      return;
    }
    if (activity_.is_busy(kBusySpan)) {
      turn_to(Trial::kShort);
    } else {
      rested_ = true;
      since_ = now_;
      trial_mark_ = now_ - kLeastTrialGap + kBusySpan;
    }
  } else if (trial_ == Trial::kShort && elapsed >= kShortTrial &&
             (!activity_.is_busy(elapsed) || (rested_ && may_be_behind(elapsed)))) {
    trial_ = Trial::kLong;
  } else if (elapsed >= (trial_ == Trial::kShort ? kShortTrial : kLongTrial)) {
    rested_ = false;
    turn_to(Trial::kNone);
  }
}

bool PeriodFollower::take_turn_to_look(Duration interval) {
  const bool due = now_ - looked_ >= interval;
  looked_ = due ? now_ : looked_;
  return due;
}

bool PeriodFollower::look_for_period() {
  const std::optional<FoundPeriod> seen = activity_.find(std::nullopt);
  if (seen) {
    found_ = seen;
    enter(Phase::kFound);
  }
  return seen.has_value();
}

void PeriodFollower::enter(Phase phase) {
  phase_ = phase;
  trial_ = Trial::kNone;
  rested_ = false;
  challenger_.reset();
  since_ = trial_mark_ = now_;
  changed_ = true;
}

}  // namespace sps
