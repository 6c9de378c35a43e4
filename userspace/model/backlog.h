// SPDX-License-Identifier: GPL-2.0
// Making whole jobs of what the scheduler reports.
//
// It reports a job at each of its sleeps, so a later report may amend an earlier one. And a late
// job runs into the next without a sleep, so it is reported as cut off at that one's release. When
// the loop has caught up, the later jobs are taken to have been usual ones, and the first gets the
// rest of the time.
#pragma once

#include <vector>

#include "model/duration.h"

namespace sps {

struct Job {
  Duration release{};
  Duration response{};
  Duration execution{};
  Duration guaranteed{};
  bool missed = false;
  bool overran = false;
  bool doubtful = false;
  bool cut = false;  // the time of the jobs around it cannot be told from its own
};

// One loop's.
class Backlog {
 public:
  // The times in a report that `amends` are those since the last. Returns the jobs that are over.
  std::vector<Job> add(const Job& report, bool amends);

  // Likewise, when no more reports are expected of the jobs so far.
  std::vector<Job> flush();

  // When the last one was released, or the latest time there is if it holds none.
  [[nodiscard]] Duration since() const {
    return jobs_.empty() ? Duration::max() : jobs_.back().release;
  }

 private:
  void share_out();

  std::vector<Job> jobs_;
  Duration usual_{};
  bool too_long_ = false;
};

}  // namespace sps
