// SPDX-License-Identifier: GPL-2.0
// Follows a program's period: when to look for it, and when the program needs its time.
//
//   phase      holds                    ends
//   searching  the most that it may     found, or none after 3 s (20 s if it may be behind)
//   found      what its jobs need       paused if it rests; searching if the period is lost
//   paused     nothing                  found, as soon as it works again
//   none       nothing, but for trials  found
//
// A program that is behind never sleeps, and so shows no period. That is why a search holds time:
// it lets the program catch up. For the same reason a busy program without a period gets a short
// trial now and then, which goes on if it rests. One whose threads are busy but do sleep may be a
// player that has frames to make up, so it gets longer: in a search, and in the first trial.
#pragma once

#include "model/activity.h"
#include "model/auto_period.h"

namespace sps {

class PeriodFollower {
 public:
  using Phase = AutoPeriod::Phase;

  explicit PeriodFollower(Duration now);

  Activity& activity() { return activity_; }

  // Call it about every 100 ms, with all the CPU time that the program has had. Returns whether
  // any of the three below has changed.
  bool update(Duration now, Duration used);

  [[nodiscard]] Phase phase() const { return phase_; }
  [[nodiscard]] bool needs_time() const;
  // The latest. There is one whenever the phase is found or paused.
  [[nodiscard]] const std::optional<FoundPeriod>& found() const { return found_; }

 private:
  enum class Trial { kNone, kShort, kLong };

  [[nodiscard]] bool may_be_behind(Duration span) const;
  void search();
  void follow();
  void wait_for_work();
  void try_now_and_then();
  bool take_turn_to_look(Duration interval);
  bool look_for_period();
  void enter(Phase phase);

  Activity activity_;
  Phase phase_ = Phase::kSearching;
  Trial trial_ = Trial::kNone;
  std::optional<FoundPeriod> found_;
  std::optional<FoundPeriod> challenger_;  // another period, from the last look
  bool changed_ = false;
  bool rested_ = false;  // since the last trial
  Duration now_;
  Duration since_;     // the phase began, the period last showed, or the program became busy
  Duration behind_{};  // when it last seemed so, in a search
  Duration looked_;
  Duration trial_mark_{};  // when the latest trial began or ended
};

}  // namespace sps
