// SPDX-License-Identifier: GPL-2.0
// A workload in plain words.
#pragma once

#include "workload/workload.h"

namespace sps::lab {

// "1 task with deadlines, 20 tasks with short jobs and 4 CPU hogs"
std::string describe_mix(const Workload& workload);

// Sentences on how much of a CPU the tasks need and reserve.
std::string describe_load(const Workload& workload);

// A line for each of the first few kinds of task.
std::vector<std::string> describe_tasks(const Workload& workload);

// Warnings about the first few kinds of task whose costs do not fit their period or reservation,
// and about a load that does not fit `cpus`.
std::vector<std::string> check_fit(const Workload& workload, int cpus);

}  // namespace sps::lab
