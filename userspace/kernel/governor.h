// SPDX-License-Identifier: GPL-2.0
// The governors that set the CPUs' frequencies. `sysfs` is where that is mounted.
#pragma once

#include <optional>
#include <string>

#include "kernel/checks.h"
#include "model/duration.h"

namespace sps {

// How long a request may have to wait until the slowest of them listens. Zero if none ever does.
Duration governor_rate(const std::string& sysfs = "/sys");

// What they mean for a reservation. Nothing if Linux does not set the frequency.
std::optional<Finding> check_governor(const std::string& sysfs = "/sys");

}  // namespace sps
