// SPDX-License-Identifier: GPL-2.0
// What a program's threads did lately, and which loops that shows.
//
// A thread that does most of its work because another woke it follows that one. A thread with its
// followers is a loop if their work has a rhythm. Threads that hardly sleep are in none, and
// neither are those that they wake: the pace of that tells only how fast they run.
#pragma once

#include <sps/event.h>

#include <deque>
#include <map>
#include <set>
#include <string>

#include "model/rhythm.h"

namespace sps {

// As in struct sps_run_event.
struct Run {
  int thread = 0;
  int cause = 0;
  Duration woke{};
  Duration end{};
  Duration used{};
  unsigned flags = 0;

  [[nodiscard]] bool has(sps_run_flags flag) const { return (flags & flag) != 0; }
};

struct FoundLoop {
  Rhythm rhythm;
  std::set<int> threads;
  double use;    // in CPUs
  bool chained;  // a task outside the group starts its jobs, or goes on with them
};

// In CPUs. What uses less is housekeeping, which its fair share serves at once.
inline constexpr double kLeastWork = 0.005;

class Trace {
 public:
  struct Thread {
    std::string name;
    std::deque<Run> runs{};
    std::deque<Run> fed{};  // of the outside tasks that it woke
    Duration on_time{};     // when its loop last ended a job in time

    // Its CPU time in runs that ended after `since`.
    [[nodiscard]] Duration used_since(Duration since) const;
    [[nodiscard]] bool is_busy(Duration now) const;
  };

  // Keeps at most `kept` runs of each thread.
  explicit Trace(std::size_t kept = 1024) : kept_(kept) {}

  void add(const Run& run, std::string_view name);
  // Lazy service keeps a thread runnable for most of its period, which does not make it busy.
  void note_on_time(const std::set<int>& threads, Duration now);

  // The loops that run at `now`, the largest first. Each is from the shortest time that shows it,
  // or if `thorough`, from the longest. Those that use less than `least` CPUs are left out.
  [[nodiscard]] std::vector<FoundLoop> find_loops(Duration now, bool thorough = false,
                                                  double least = kLeastWork) const;

  // By id. Those that have exited are left out.
  [[nodiscard]] const std::map<int, Thread>& threads() const { return threads_; }

 private:
  [[nodiscard]] int leader_of(int id) const;
  [[nodiscard]] std::optional<FoundLoop> find_loop(const std::set<int>& team, Duration now,
                                                   bool thorough, double least) const;
  [[nodiscard]] bool is_chained(const std::set<int>& team, const Rhythm& rhythm) const;
  [[nodiscard]] bool wakes(const FoundLoop& waker, const FoundLoop& woken) const;

  std::size_t kept_;
  std::map<int, Thread> threads_;
};

}  // namespace sps
