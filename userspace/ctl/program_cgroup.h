// SPDX-License-Identifier: GPL-2.0
// The cgroup that `spsctl run` gives a program. Nothing in it is ever killed.
#pragma once

#include "kernel/cgroup.h"

namespace sps {

// Puts the process `pid` in a new cgroup, under its user's limits: a transient scope of the
// system's manager or the user's own, or else a child of the cgroup that it is in. Nothing if the
// caller may make neither.
std::optional<Cgroup> enclose(pid_t pid, const std::string& description);

// Whether it or one below it has a process.
bool is_populated(const Cgroup& cgroup);

void remove_if_empty(const Cgroup& cgroup);
// Waits for that, unless systemd will remove it.
void remove_when_empty(const Cgroup& cgroup);

}  // namespace sps
