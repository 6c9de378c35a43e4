// SPDX-License-Identifier: GPL-2.0
// Whether this machine can run the scheduler. `spsctl doctor` prints what the agent's start obeys.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace sps {

struct Finding {
  enum class Verdict { kOk, kWarning, kFailure };

  Verdict verdict;
  std::string subject;
  std::string text;  // unless it is ok: the cause, and the remedy
};

// What `check` returns is ok, and an Error that it throws is a failure.
Finding run_check(const std::string& subject, const std::function<std::string()>& check);

// All but the configuration, and whether a scheduler is loaded. Needs no root.
std::vector<Finding> check_machine();

// Throws Error, with the remedy for the scheduler `name` being loaded.
[[noreturn]] void fail_for_scheduler(const std::string& name);

// Whether the kernel `release`, as `uname -r` prints it, can hang when a CPU goes offline.
Finding check_hotplug(const std::string& release);

// Whether that kernel is known to pass ops.core_sched_before() its tasks the right way round.
bool lets_us_order_siblings(const std::string& release);

// Warns of the cpu and cpuset controllers being on cgroup v1, given the text of /proc/self/cgroup.
std::vector<Finding> check_cgroup_v1(const std::string& memberships);

}  // namespace sps
