// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "bench/program.h"
#include "bench/session.h"
#include "model/terms.h"

namespace sps::bench {

// A real program beside hogs, and then beside a flood of short jobs.
class ProgramBench {
 public:
  // Runs the program alone, to see what to reserve. Throws Error.
  ProgramBench(Program program, const Session& session);

  void measure(const Trial& trial) const;

  // Adds its demand and its tag to the settings.
  void describe_in(lab::Report& report) const;

 private:
  Program program_;
  rig::Timing timing_;
  ScratchFolder folder_;
  double demand_ = 0;  // in CPUs
  Terms terms_;
};

}  // namespace sps::bench
