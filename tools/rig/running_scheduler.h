// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "model/reservation.h"
#include "rig/process.h"

namespace sps::rig {

// A sched_ext scheduler's program, which is ready when this is made and unloaded when it goes.
class RunningScheduler {
 public:
  // Throws Error, with the program's complaint, if it does not get ready. `patience` is for that
  // and for its stopping. A counted guest's clock races ahead while a program is read from the
  // host.
  explicit RunningScheduler(const std::vector<std::string>& command,
                            Duration patience = std::chrono::hours(1));
  RunningScheduler(const RunningScheduler&) = delete;
  RunningScheduler& operator=(const RunningScheduler&) = delete;
  ~RunningScheduler() { stop(); }

  // Returns the program's exit status. One that does not stop when asked is killed.
  int stop();

  Process& process() { return process_; }

 private:
  Process process_;
  Duration patience_;
};

// Asks the running agent for a tag. Throws Error with its refusal.
void tag(const std::string& cgroup, const Reservation& reservation);

}  // namespace sps::rig
