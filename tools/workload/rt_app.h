// SPDX-License-Identifier: GPL-2.0
// The task sets of rt-app, as far as they are independent periodic tasks and hogs.
#pragma once

#include "workload/workload_file.h"

namespace sps::lab {

// Adds the tasks of `text`, which came from the first of the paths of `file`. What would give
// another load here than in rt-app is an Error, and lesser differences are warnings.
void read_rt_app(std::string_view text, WorkloadFile& file);

}  // namespace sps::lab
