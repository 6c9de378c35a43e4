// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "bench/session.h"

namespace sps::bench {

// A pipe round trip and hackbench; for scx_sps also the cost of many groups, and of the agent.
void measure_overhead(const Trial& trial, const rig::Timing& timing);

}  // namespace sps::bench
