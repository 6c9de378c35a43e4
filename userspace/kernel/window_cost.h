// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "model/cores.h"
#include "model/duration.h"

namespace sps {

// What a window costs on the slowest of `cores`, under the scheduler that runs now. It takes a few
// milliseconds at most.
Duration measure_window_cost(const Cores& cores);

}  // namespace sps
