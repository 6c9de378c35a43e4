// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "report/report.h"

namespace sps::bench {

// What a reader of its figures must know of this machine: its kernel, topology and governors.
lab::Facts describe_hardware();

}  // namespace sps::bench
