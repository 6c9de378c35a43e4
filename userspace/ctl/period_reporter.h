// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <cstdint>

namespace sps {

// Says on stderr which period the agent finds for a group, for as long as it lives. It is a process
// of its own, so that waiting for the agent never holds up a signal for the program.
class PeriodReporter {
 public:
  explicit PeriodReporter(std::uint64_t cgroup_id);
  PeriodReporter(const PeriodReporter&) = delete;
  PeriodReporter& operator=(const PeriodReporter&) = delete;
  ~PeriodReporter();

 private:
  pid_t pid_;
};

}  // namespace sps
