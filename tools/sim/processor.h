// SPDX-License-Identifier: GPL-2.0
// Two ways to turn the policy core's plans into CPU time. Both serve its levels in its order.
#pragma once

#include "sim/machine.h"

namespace sps::lab {

// Section 4.5 of the dissertation: a CPU that can be divided at will, and works in steps. A step
// is cut short by a release, and a job finishes at the end of its step.
class FluidProcessor {
 public:
  FluidProcessor(Machine& machine, Duration step) : machine_(machine), step_(step) {}

  const Slice& choose();

 private:
  void serve_rt(const sps_plan& plan);
  void serve(u32 first, sps_level level);
  void serve(const Queue& queue, sps_level level);
  Duration grant(Thread& thread, sps_level level, Duration most);

  Machine& machine_;
  Duration step_;
  Slice slice_;
  Duration room_{};  // on all CPUs together
};

// Section 3.4, as the scheduler does it: a CPU runs one thread at a time, and RT work stays within
// a quantum of the fluid processor's. Switches and migrations cost nothing.
class QuantumProcessor {
 public:
  QuantumProcessor(Machine& machine, const sps_config& config)
      : machine_(machine), config_(config) {}

  const Slice& choose();

 private:
  // A queued thread keeps its CPU for a quantum, unless another has attained much less.
  struct Turn {
    Thread* thread;
    Duration end;
  };

  void serve(u32 first, sps_level level);
  void serve(const Queue& queue, sps_level level);
  void grant(Thread& thread, sps_level level);
  [[nodiscard]] std::size_t free_cpus() const;
  [[nodiscard]] Duration next_choice(const Cpu& cpu) const;

  Machine& machine_;
  const sps_config& config_;
  Slice slice_;
  std::vector<Turn> turns_;
  std::vector<Turn> earlier_turns_;
};

}  // namespace sps::lab
