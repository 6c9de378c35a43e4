// SPDX-License-Identifier: GPL-2.0
// What a program's threads did lately, and which period that shows.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "model/thread_rhythm.h"

namespace sps {

struct FoundPeriod {
  Duration period;
  Duration longest_job;
  double use;               // of the whole program, in CPUs
  std::set<int> threads{};  // the periodic ones, if others are busy

  // Whether the two tell of the same threads at the same rate.
  [[nodiscard]] bool agrees_with(const FoundPeriod& other) const;
};

// In CPUs. What uses less is housekeeping.
inline constexpr double kLeastWork = 0.005;

class Activity {
 public:
  // `total` is all of the thread's CPU time. `waker` is the program's thread that woke it, if any.
  void add_sleep(int thread, Duration woke, Duration slept, Duration total, int waker = 0);
  // `total` is all of the program's. The latest `at` is the present, for the calls below.
  void add_usage(Duration at, Duration total);

  // So that an old period is not found again.
  void forget_sleeps() { runs_.clear(); }

  // In CPUs, over the latest `span`.
  [[nodiscard]] double use(Duration span) const;

  // Whether much of that was by threads that hardly slept: they are busy, or behind.
  [[nodiscard]] bool is_busy(Duration span) const;

  // Whether any thread went to sleep in the latest `span`.
  [[nodiscard]] bool has_slept(Duration span) const {
    return !runs_.empty() && runs_.back().slept >= usage_.back().at - span;
  }

  // Over the shortest recent time that shows one. A search that is repeated for hours would find a
  // period by chance, so one other than `known` must be kept exactly, or show twice in a row.
  [[nodiscard]] std::optional<FoundPeriod> find(const std::optional<FoundPeriod>& known) const;

 private:
  // From a thread's wake-up to its sleep.
  struct Run {
    int thread;
    int waker;
    Duration woke;
    Duration slept;
    Duration used;
    Duration asleep_before;
  };

  struct Reading {
    Duration at;
    Duration total;
  };

  // A stretch of time, with the runs that began in it in that order.
  struct Stretch {
    Duration length;
    Duration end;
    Duration used;
    std::vector<Run> runs{};

    [[nodiscard]] std::vector<Burst> bursts() const;
    [[nodiscard]] std::map<int, ThreadHistory> resting_threads() const;
    [[nodiscard]] bool is_busy() const;
    [[nodiscard]] std::optional<FoundPeriod> find_in_whole() const;
    [[nodiscard]] std::optional<FoundPeriod> find_in_threads() const;
    [[nodiscard]] std::optional<FoundPeriod> find() const;
  };

  [[nodiscard]] Duration total_at(Duration time) const;
  [[nodiscard]] Stretch stretch(Duration length, Duration end) const;
  [[nodiscard]] std::optional<FoundPeriod> confirmed_in(
      const Stretch& later, const std::optional<FoundPeriod>& known) const;

  std::deque<Run> runs_;
  std::map<int, Reading> last_sleeps_;  // by thread
  std::deque<Reading> usage_;
};

}  // namespace sps
