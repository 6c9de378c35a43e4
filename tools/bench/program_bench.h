// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "bench/program.h"
#include "bench/session.h"
#include "model/terms.h"

namespace sps::bench {

// A real program beside other work.
class ProgramBench {
 public:
  // Runs the program alone, to see what to reserve. Throws Error.
  ProgramBench(Program program, const Session& session);

  // Hogs come, and then a flood of short jobs.
  void measure(const Trial& trial) const;
  // It starts among hogs, and a server's requests are timed.
  void measure_beside_server(const Trial& trial) const;

  [[nodiscard]] double demand() const { return demand_; }
  [[nodiscard]] const Terms& terms() const { return terms_; }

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
