// SPDX-License-Identifier: GPL-2.0
// The feedback loop of an automatic reservation.
//
// A job that needs no more than R does not miss. So R follows the execution time that all but the
// target's share of recent jobs stay under. Three things keep that from being too slow or restless:
//
//  - A late job is cut off at its deadline, which hides how much it needed. While misses are above
//    the target, each round of them raises R by a quarter.
//  - When the median falls sharply the old samples are dropped. Rare large jobs leave the median
//    alone, so they are remembered.
//  - R comes down only by a tenth or more, and only after a calm spell.
#pragma once

#include <deque>
#include <vector>

#include "model/terms.h"

namespace sps {

class Tuner {
 public:
  explicit Tuner(const Goal& goal);

  void add(Duration execution, bool missed);

  // What the reservation should be, if it is `current` now. At most the goal's maximum.
  [[nodiscard]] Duration advise(Duration current);

  // The reservation was replaced, and the scheduler must find the program's phase again.
  void restart();

  [[nodiscard]] const Goal& goal() const { return goal_; }

 private:
  struct Sample {
    Duration execution;  // 0 if it is not known
    bool missed;
  };

  [[nodiscard]] std::vector<Duration> latest(std::size_t count) const;
  [[nodiscard]] bool misses_too_often() const;
  void forget_if_demand_fell();

  Goal goal_;
  std::size_t memory_;  // in jobs
  std::deque<Sample> samples_;
  std::size_t calm_ = 0;     // jobs since the last miss or change
  std::size_t garbled_ = 0;  // coming jobs whose execution times are not their own
  Duration late_work_{};     // the most that a late job got, since the last advice
  bool fresh_ = false;       // there are jobs since the last advice
};

}  // namespace sps
