// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <memory>
#include <vector>

#include "kernel/fd.h"
#include "model/admission.h"

struct bpf_link;
struct bpf_program;

namespace sps {

// What stands in for bpf_timer: a perf event that runs a BPF program on each CPU at a steady
// rate. It runs in the timer's interrupt, on PREEMPT_RT too, and goes on if this process is
// stopped.
class Pulse {
 public:
  // On a CPU that serves a group. That is how late a choice can be made there.
  static constexpr Duration kFast = std::chrono::microseconds(500);
  // Elsewhere it only has to wake an idle CPU for its throttled tasks.
  static constexpr Duration kSlow = std::chrono::milliseconds(10);
  // In a shorter window, a budget that ends kFast late is hardly enforced at all.
  static constexpr Duration kMinDeadline = 4 * kFast;

  // It beats nowhere before follow().
  Pulse(const bpf_program* program, int cpu_count) : program_(program), cpus_(cpu_count) {}

  // Starts it anew on each of these CPUs, since hotplug ends a CPU's events. Throws Error.
  void follow(const CpuSet& online, const CpuSet& homes);
  void set_home(int cpu, bool home);

 private:
  struct Event {
    int fd = -1;  // the link owns it
    std::unique_ptr<bpf_link, int (*)(bpf_link*)> link{nullptr, nullptr};
  };

  const bpf_program* program_;
  std::vector<Event> cpus_;
};

}  // namespace sps
