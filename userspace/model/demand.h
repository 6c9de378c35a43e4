// SPDX-License-Identifier: GPL-2.0
// How much a loop should reserve, from what its jobs have needed.
//
// A job that needs no more than R does not miss. So R follows the CPU time that all but the
// target's share of recent jobs stay under. Three things keep that from being slow or restless:
//
//  - A loop that is behind hides how much it needs. While its misses are above the target, each
//    round of them raises R by a quarter.
//  - When usual jobs shrink sharply the old ones are forgotten. Rare large jobs are remembered.
//  - R comes down only by a tenth or more, and only after a calm spell.
//
// A lean loop holds little more than its mean, and leaves its rare large jobs to overruns. It stops
// being so for a long while when one of them misses for lack of a whole overrun.
#pragma once

#include <deque>
#include <vector>

#include "model/duration.h"

namespace sps {

class Demand {
 public:
  Demand(double target_miss, bool lean);

  void add_job(Duration execution);
  // As soon as it is known, with the CPU time that the job has had by then.
  void add_miss(Duration execution);

  // What the reservation should be, if it is `current` now, which is 0 for none.
  [[nodiscard]] Duration advise(Duration current);

 private:
  [[nodiscard]] std::vector<Duration> latest(std::size_t count) const;
  [[nodiscard]] Duration needed() const;
  void forget_if_demand_fell();

  double target_miss_;
  bool lean_;
  std::size_t memory_;            // in jobs
  std::deque<Duration> samples_;  // 0 for a miss
  bool raised_ = false;           // for misses, and not looked at since
  std::size_t calm_ = 0;          // jobs since the last miss or change
  std::size_t wary_ = 0;          // how many more it is not lean for

  // Since the samples were last gone through.
  struct News {
    std::size_t jobs = 0;
    Duration most_work{};
    Duration most_late_work{};
  } news_;
};

// The reservation for jobs that cost `costs`, if all but `target_miss` of them are to fit.
Duration enough_for(std::vector<Duration> costs, double target_miss);

}  // namespace sps
