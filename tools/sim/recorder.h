// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "report/report.h"
#include "sim/thread.h"

namespace sps::lab {

// Collects a run's pictures: the excerpt of the schedule, and the first CPU's curves.
class Recorder {
 public:
  // E[s] goes by the phase of `reference`, an SRT task of `cpu`, or null if there is none.
  Recorder(const Settings& settings, const Excerpt& excerpt, const Cpu& cpu, const Task* reference)
      : settings_(settings), excerpt_(excerpt), cpu_(cpu), reference_(reference) {}

  // Call it for each slice, once that has run.
  void observe(const Slice& slice);

  void fill(Contender& contender);

 private:
  struct PhaseBin {
    double rt_ns = 0;
    double all_ns = 0;
  };

  void extend_timeline(const Slice& slice);
  void sample_share(const Slice& slice);

  const Settings& settings_;
  Excerpt excerpt_;
  const Cpu& cpu_;
  const Task* reference_;
  std::vector<Stretch> timeline_;
  std::vector<Snapshot> learning_;
  Duration next_snapshot_{};
  std::array<PhaseBin, SPS_TABLE_STEPS> bins_{};
};

}  // namespace sps::lab
