// SPDX-License-Identifier: GPL-2.0
// Starting the processes of a real program, apart from any copy that the machine runs already.
#pragma once

#include <list>

#include "model/terms.h"
#include "rig/contender.h"
#include "rig/process.h"

namespace sps::bench {

// A new folder that is removed with its owner.
class ScratchFolder {
 public:
  ScratchFolder();  // throws Error
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();

  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
};

// Its processes run in one cgroup, and have `folder` as their directory, for their sockets and for
// their caches. At its end they are asked to stop, the latest first.
class Launcher {
 public:
  using Command = std::vector<std::string>;

  // `terms` are for the method that tags.
  Launcher(const ScratchFolder& folder, rig::Method method, const Terms& terms = {});
  Launcher(const Launcher&) = delete;
  Launcher& operator=(const Launcher&) = delete;
  ~Launcher();

  [[nodiscard]] const std::string& folder() const { return folder_; }
  [[nodiscard]] const rig::ScratchCgroup& cgroup() const { return cgroup_; }
  // Whether the program is to use SCHED_FIFO, in the way that it usually does.
  [[nodiscard]] bool real_time() const { return method_ == rig::Method::kFifo; }

  // Its standard input is endless zeros.
  const rig::Process& start(const Command& command);
  // Likewise, for one that has no way of its own to ask for SCHED_FIFO.
  const rig::Process& start_favoured(Command command);
  void fork(const std::string& name, const std::function<void()>& body);

  // For tools, which stay outside the cgroup.
  void start_outside(const Command& command);
  [[nodiscard]] bool succeeds(const Command& command) const;

  // Both throw Error if a process has ended.
  void check();
  void wait_until(const std::string& what, const std::function<bool()>& condition);

 private:
  [[nodiscard]] Command wrap(const Command& command, const std::string& procs_file) const;

  std::string folder_;
  rig::Method method_;
  std::optional<rig::RootController> controller_;
  rig::ScratchCgroup cgroup_{"sps-bench-program"};
  std::list<std::pair<std::string, rig::Process>> processes_;  // by name, the latest first
};

}  // namespace sps::bench
