// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <variant>

#include "kernel/bpf/scheduler.h"

namespace sps {

struct Options {
  SchedulerSettings scheduler;
  double cap = kDefaultCap;
};

// The options to run with, or the status to exit with after --help or a usage error.
// Throws Error for a bad value.
std::variant<Options, int> parse_options(int argc, char** argv);

}  // namespace sps
