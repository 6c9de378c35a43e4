// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "report/report.h"
#include "sim/settings.h"
#include "workload/workload.h"

namespace sps::lab {

// One run, named after its policy or its last part. The same arguments always give the same result.
// Throws Error if the reservations are not admitted, or if the run is too large.
Contender simulate(const Workload& workload, Settings settings);

}  // namespace sps::lab
