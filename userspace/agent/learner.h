// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <unordered_map>
#include <vector>

#include "kernel/bpf/scheduler.h"
#include "model/curve_learner.h"

namespace sps {

// Feeds each CPU's CurveLearner from the scheduler, and hands its tables back.
class Learner {
 public:
  Learner(Scheduler& scheduler, Policy policy);

  // These take effect in the table at once.
  void add_piece(u32 id, const Piece& piece, Duration deadline);
  void remove_piece(u32 id);

  void complete(const sps_job_event& job);

  // Takes in the idle time since the last call, and renews the tables whose inputs changed.
  void update();

  [[nodiscard]] const CurveLearner& cpu(int cpu) const { return cpus_.at(cpu).learner; }

 private:
  struct Cpu {
    CurveLearner learner;
    Duration measured_at{};
    Duration spare{};  // up to measured_at
  };

  struct Home {
    int cpu;
    Duration deadline;
  };

  // Returns the time and the spare time since the last call.
  std::pair<Duration, Duration> measure(int cpu);
  void publish(int cpu);

  Scheduler& scheduler_;
  Policy policy_;
  std::vector<Cpu> cpus_;
  std::unordered_map<u32, Home> homes_;
};

}  // namespace sps
