// SPDX-License-Identifier: GPL-2.0
// What loads are made of.
#pragma once

#include <sys/types.h>

#include <functional>

#include "kernel/clock.h"
#include "model/admission.h"

namespace sps::rig {

// A round takes 2 us on the counted CPU.
void idle_loop(int rounds);

// Uses `cost` of this thread's CPU time.
void burn(Duration cost);
[[noreturn]] void spin();

// By read_clock(). These three throw Error after SIGINT or SIGTERM, if stop_on_interrupt() is on.
void sleep_until(Duration time);
inline void sleep_for(Duration time) { sleep_until(read_clock() + time); }
// Returns whether `condition` came true within `patience`.
bool eventually(const std::function<bool()>& condition,
                Duration patience = std::chrono::seconds(20));

// So that destructors clean up after Ctrl-C.
void stop_on_interrupt();
// Likewise when the terminal closes or the reader of the output goes, unless that is ignored.
void stop_on_hangup();

// For the thread `pid`, or the caller if that is 0. They throw Error.
void pin(pid_t pid, const CpuSet& cpus);
void set_nice(pid_t pid, int nice);
void set_policy(pid_t pid, int policy, int priority = 0);
void set_deadline_policy(pid_t pid, Duration period, Duration runtime, bool reclaim);

}  // namespace sps::rig
