// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <optional>

#include "agent/options.h"
#include "agent/steward.h"

namespace sps {

// One load of the scheduler, and all that looks after it.
struct Agent {
  // Loads the scheduler and takes up the stored tags. Throws Error.
  explicit Agent(const Options& chosen);

  // Serves until `signals` delivers one, or until the kernel ejects the scheduler.
  std::optional<Ejection> run(int signals);

  Options options;
  Scheduler scheduler;
  Learner learner;
  Registry registry;
  Steward steward;

 private:
  void catch_up();
};

}  // namespace sps
