// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "ctl/program_cgroup.h"
#include "kernel/fd.h"
#include "kernel/process.h"
#include "model/terms.h"

namespace sps {

// Gets a program its protection, and says on stderr how that fares. It goes on in a process of its
// own: waiting for the agent must not hold up a signal, and what the program starts may outlive us.
class Keeper {
 public:
  // `program` has yet to start, and `cgroup` is its own if it has one. If the request is refused it
  // throws Error, unless that is only `wished`.
  Keeper(const ProcessId& program, const std::optional<Cgroup>& cgroup, const Request& request,
         bool wished);

  // The program's first process has ended. Waits a moment for the last words about it.
  void finish(bool by_itself);

 private:
  Fd link_;
};

// The two ends of a stream. Throws Error.
std::pair<Fd, Fd> make_socket_pair();

}  // namespace sps
