// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "bench/session.h"

namespace sps::bench {

// Throws Error unless the programs that measure_neighbours() runs are installed.
void check_neighbours();

// What untagged work gets beside other untagged work, on one CPU.
void measure_neighbours(const Trial& trial, const rig::Timing& timing);

}  // namespace sps::bench
