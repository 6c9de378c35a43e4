// SPDX-License-Identifier: GPL-2.0
// What sysfs says of sched_ext.
#pragma once

#include <optional>
#include <string>

namespace sps {

// Throws Error, with the remedy, unless the kernel has sched_ext and BTF.
void require_sched_ext();

bool is_preempt_rt();

// The name of the scheduler that is loaded or on its way in or out, if there is one.
std::optional<std::string> loaded_scheduler();

inline constexpr const char* kSchedulerName = "sps";

}  // namespace sps
