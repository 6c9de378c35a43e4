// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/resource.h>

#include "kernel/topology.h"

namespace sps {

// Everyone waits for the scheduler to load, so while this lives the agent goes first on a busy
// machine. But not on its only CPU, where that would hold up the very programs that wait.
class Haste {
 public:
  Haste() { setpriority(PRIO_PROCESS, 0, online_cpus().size() > 1 ? PRIO_MIN : nice_); }
  Haste(const Haste&) = delete;
  Haste& operator=(const Haste&) = delete;
  ~Haste() { setpriority(PRIO_PROCESS, 0, nice_); }

 private:
  int nice_ = getpriority(PRIO_PROCESS, 0);
};

}  // namespace sps
