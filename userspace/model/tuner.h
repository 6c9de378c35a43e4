// SPDX-License-Identifier: GPL-2.0
// The feedback loop of an automatic reservation.
//
// A job that needs no more than R does not miss. So R follows the execution time that all but the
// target's share of recent jobs stay under. Four things keep that from being slow or restless:
//
//  - A late job is cut off at its deadline, which hides how much it needs. While misses are above
//    the target, each round of them raises R by a quarter.
//  - Once the program has caught up, the late job's size is worked out after all: the time used
//    meanwhile, less a usual job for each further period.
//  - When usual jobs shrink sharply the old samples are dropped. Rare large jobs are remembered.
//  - R comes down only by a tenth or more, and only after a calm spell.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "model/terms.h"

namespace sps {

class Tuner {
 public:
  Tuner(Duration period, const Goal& goal);

  void add(Duration release, Duration execution, bool missed);

  // What the reservation should be, if it is `current` now. At most the goal's maximum.
  [[nodiscard]] Duration advise(Duration current);

  // The reservation was replaced, and the scheduler must find the program's phase again.
  void restart();

 private:
  struct Sample {
    Duration execution;  // 0 if it is not known
    bool missed;
  };

  // Since the samples were last gone through.
  struct News {
    std::size_t jobs = 0;
    Duration most_work{};
    Duration most_late_work{};
  };

  // From a miss to the first job that is its own again.
  struct Backlog {
    Duration start;
    Duration work{};
    Duration::rep periods = 0;  // 0 while it lasts
    std::size_t age = 0;        // in samples
    std::size_t jobs_after = 0;
  };

  bool is_garbled(Duration release);
  void follow_backlog(Duration release, Duration execution, bool missed, bool garbled);
  void forget_if_demand_fell();
  [[nodiscard]] std::vector<Duration> latest(std::size_t count) const;
  [[nodiscard]] bool misses_too_often() const;

  Duration period_;
  Goal goal_;
  std::size_t memory_;  // in jobs
  std::deque<Sample> samples_;
  std::deque<Duration> last_few_;  // execution times, garbled or not
  std::optional<Backlog> backlog_;
  std::size_t calm_ = 0;    // good samples since the last miss or change
  std::size_t doubt_ = 0;   // how many more jobs may be garbled
  std::size_t steady_ = 0;  // gaps in a row that were a period long
  Duration last_release_{};
  News news_;
};

}  // namespace sps
