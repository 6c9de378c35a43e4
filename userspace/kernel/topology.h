// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "model/admission.h"

namespace sps {

// The kernel's list format: "0-3,8". Parsing stops at anything else.
CpuSet parse_cpu_list(std::string_view text);
std::string format_cpu_list(const CpuSet& cpus);

CpuSet intersect(const CpuSet& a, const CpuSet& b);

// One more than the highest CPU that can ever be online.
int possible_cpu_count();
CpuSet online_cpus();
CpuSet nohz_full_cpus();

// Whether a core has several threads, even if they are offline now.
bool smt_possible();

// Both include `cpu`.
CpuSet core_siblings(int cpu);
CpuSet cache_siblings(int cpu);  // of the last level

// Of the CPUs that are online. `sysfs` is where that is mounted.
Cores read_cores(const std::string& sysfs = "/sys");
// By CPU. Empty if the kernel knows of no nodes.
std::map<int, int> read_numa_nodes(const std::string& sysfs = "/sys");

// Whether one idle CPU can be better for a task than another, now or after a hotplug.
bool cpus_may_differ();

// Nothing if the thread is gone.
std::optional<CpuSet> affinity_of(pid_t thread);
// False, with errno set, if the kernel refuses.
bool set_affinity(pid_t thread, const CpuSet& cpus);

}  // namespace sps
