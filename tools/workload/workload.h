// SPDX-License-Identifier: GPL-2.0
// What the simulator and the benchmark both run.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "workload/cost.h"

namespace sps::lab {

inline constexpr int kMaxTasks = 20'000;

enum class Role { kSrt, kTs, kHog };

struct Task {
  std::string name{};
  Role role = Role::kTs;
  Duration period{};       // not for hogs
  Duration reservation{};  // only for SRT tasks
  Cost cost{};
  Duration phase{};      // of the first release
  Duration jitter{};     // each release is late by up to this much
  bool poisson = false;  // releases come at random, a period apart on average
  int nice = 0;
};

struct Workload {
  std::vector<Task> tasks;
  std::uint64_t seed = 1;
};

// Times count from the start of the run.
struct Job {
  Duration release;
  Duration deadline;  // a period after the release was due
  Duration cost;
};

// The endless jobs of one task. They depend on the workload's seed and the task's index alone.
class JobStream {
 public:
  // `workload` must outlive the stream.
  JobStream(const Workload& workload, std::size_t index);

  Job next();

 private:
  const Task* task_;
  Rng rng_;
  Duration due_;
  std::size_t count_ = 0;
};

}  // namespace sps::lab
