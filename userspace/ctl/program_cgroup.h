// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "kernel/cgroup.h"

namespace sps {

// A new cgroup around one process: a transient scope of the system's manager, or for a user of
// their own. Without one it is a child of the root, or for a user of the cgroup that they are in.
// Whatever is left in it at the end is killed.
class ProgramCgroup {
 public:
  // Throws Error.
  ProgramCgroup(pid_t pid, const std::string& description);
  ProgramCgroup(const ProgramCgroup&) = delete;
  ProgramCgroup& operator=(const ProgramCgroup&) = delete;
  ~ProgramCgroup();

  [[nodiscard]] const Cgroup& cgroup() const { return cgroup_; }

 private:
  Cgroup cgroup_;
};

}  // namespace sps
