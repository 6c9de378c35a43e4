// SPDX-License-Identifier: GPL-2.0
// When a program's threads may run ahead of their fair share, so that their periods can show.
//
// A thread that is behind never sleeps, and looks like a hog until it has caught up. So each has an
// allowance of CPU time for that, which it earns by sleeping. A hog gets only a little now and
// then, ever more rarely. The program as a whole has an allowance too, for threads that sleep and
// yet keep no period.
#pragma once

#include "model/trace.h"

namespace sps {

class Trial {
 public:
  // A program that is `unasked` for gets less, and a thread of it that never sleeps only one gift.
  Trial(Duration now, bool unasked);

  // `total` is all the CPU time that the thread has had.
  void add_run(const Run& run, Duration total);
  // These threads are a loop from now on, so it was not in vain.
  void note_found(const std::set<int>& threads);
  // Without any room, no allowance is used up.
  void note_granted(bool granted) { granted_ = granted; }
  void update(Duration now);

  [[nodiscard]] bool is_on() const { return on_since_.has_value(); }
  // Whether it has room, and has been on for longer than any hog gets.
  [[nodiscard]] bool is_promising() const;
  // The threads that must stay out of it.
  [[nodiscard]] const std::set<int>& barred() const { return barred_; }

 private:
  struct Thread {
    Duration allowance{};
    Duration seen{};
    Duration behind{};  // when it last was
    bool runs_on = false;
  };

  bool unasked_;
  Duration most_;
  Duration began_;
  Duration now_;
  std::optional<Duration> on_since_;
  bool granted_ = true;
  Duration allowance_;
  bool spent_ = false;
  Duration in_vain_since_;
  Duration topped_up_;
  std::map<int, Thread> threads_;
  std::set<int> barred_;
};

}  // namespace sps
