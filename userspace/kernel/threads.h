// SPDX-License-Identifier: GPL-2.0
// What the kernel says of single threads. Any of them may exit at any time.
#pragma once

#include <sys/types.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernel/cgroup.h"
#include "model/service.h"

namespace sps {

// Those of `cgroup` and of all the cgroups below it.
std::vector<pid_t> threads_within(const Cgroup& cgroup);

// Any bytes that the thread chose. Nothing if it is gone, or hidden from us.
std::optional<std::string> thread_name(pid_t thread);

// "thread 812 (jackd)", fit for a terminal.
std::string describe_thread(pid_t thread, const std::optional<std::string>& name);

// Those of a group's `threads` that get its reservation.
std::vector<pid_t> select_threads(const Service& service, std::vector<pid_t> threads);

// For a group that has such `threads`, of which `service` selects none. It lists their names.
inline constexpr std::string_view kNoMatch = "no thread matches";  // how that begins
std::string explain_no_match(const Service& service, std::span<const pid_t> threads);

// Whether it is SCHED_FIFO, SCHED_RR or SCHED_DEADLINE, and so never reaches sched_ext.
bool in_higher_class(pid_t thread);

// What it means for a loop to have only such `threads`. There must be at least one.
std::string explain_higher_class(std::span<const pid_t> threads);

}  // namespace sps
