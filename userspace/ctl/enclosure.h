// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "kernel/cgroup.h"

namespace sps {

// A new cgroup around one process: a transient scope under systemd, and else a child of the root.
// Whatever is left in it at the end is killed.
class Enclosure {
 public:
  // Throws Error.
  Enclosure(pid_t pid, const std::string& description);
  Enclosure(const Enclosure&) = delete;
  Enclosure& operator=(const Enclosure&) = delete;
  ~Enclosure();

  [[nodiscard]] const Cgroup& cgroup() const { return cgroup_; }

 private:
  Cgroup cgroup_;
};

}  // namespace sps
