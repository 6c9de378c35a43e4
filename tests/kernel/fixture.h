// SPDX-License-Identifier: GPL-2.0
// What the kernel tests share. The first word of a suite's name says which guest runs it:
//   Counted...  one CPU, for anything that is timed closely
//   Smp...      4 CPUs, which take turns, so each is slower while others are busy
//   Parallel... 2 CPUs, which take such short turns that times across them can be trusted
//   Wide...     16 CPUs, of 20 possible ones: two to a core, and four to a cache
//   Board...    4 CPUs like Parallel's, with schedutil: a little and a big one on each of 2 nodes
//   Systemd...  2 CPUs, and systemd as PID 1
//   Isolated... 2 CPUs, one of them isolated by isolcpus=
//   Tickless... 2 CPUs, one of them under nohz_full= and isolated from interrupts only
//   Cookie...   4 CPUs like Parallel's, two to a core, on a kernel built with core scheduling
//   Kvm...      one CPU, on that kernel, which can run virtual machines
// Their clocks count instructions, so the host's load does not show in them.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <list>
#include <memory>
#include <span>

#include "control/calls.h"
#include "kernel/probes.h"
#include "kernel/sched_ext.h"
#include "rig/running_scheduler.h"
#include "rig/scratch_cgroup.h"
#include "rig/work.h"

namespace sps::test {

using namespace std::chrono_literals;
using namespace sps::rig;
using testing::HasSubstr;

// What the agent says of a group. It has no name and no state if it is not listed.
GroupState state_of(const std::string& cgroup);
inline GroupState state_of(const ScratchCgroup& cgroup) { return state_of("/" + cgroup.name()); }

// A number from the agent's status, by JSON pointer: "/cpus/0/k".
double status_value(const std::string& pointer);

// g on CPU 0, as the scheduler's map holds it.
std::vector<double> live_table();

// Whether `outcome` is a failure whose message has `cause` in it.
testing::AssertionResult refused(const Outcome& outcome, const std::string& cause);

// The CPUs' worth of time that each cgroup uses over the next `duration`.
std::vector<double> usage_of(const std::vector<std::string>& cgroups, Duration duration);

// That the agent accepts on this kernel.
Duration shortest_period();
// Likewise, but one that CPUs which take turns can keep.
inline Duration short_period() { return std::max<Duration>(shortest_period(), 1ms); }

// Without timers, a rescue lasts until the next pulse or tick. So they cost more, and a round of
// many takes longer.
template <typename Bound>
Bound bound(Bound with_timers, Bound on_preempt_rt) {
  return is_preempt_rt() ? on_preempt_rt : with_timers;
}

// Without timers, a job that outruns its budget is stopped up to this late. The next one repays it.
inline Duration late_stop() { return bound(0us, 500us); }

bool all_ran_since(std::span<const Canary> canaries, Duration start);
// Waits for each to run. Call it before starving them: a process takes several rescues to start,
// which would all count as one wait.
bool all_run(std::span<const Canary> canaries);

// For tests with random loads: that of `make test-kernel SEED=`, or 1.
unsigned seed();

inline Reservation every(Duration period, Duration time) { return {period, period, time}; }

// Fails a test if the scheduler was ejected or the kernel complained.
class KernelTest : public testing::Test {
 protected:
  void SetUp() override;
  void TearDown() override;

  // In place of the one that is running, if any.
  void start_agent(std::vector<std::string> options = {});
  void stop_agent();
  Process& agent() { return agent_->process(); }

  // These last until the test ends.
  ScratchCgroup& cgroup(const std::string& name);
  ScratchCgroup& tagged(const std::string& name, const Reservation& reservation);
  Process& spawn(const std::function<void()>& body);
  Process& spawn(const ScratchCgroup& cgroup, const std::function<void()>& body);
  std::vector<Process*> start_hogs(int count);
  std::vector<Process*> start_hogs(const ScratchCgroup& cgroup, int count);
  // Short jobs that would fill one CPU.
  void start_flood();
  void enable_controller(const std::string& name) { controllers_.emplace_back(name); }

  // The CPUs' worth of time that each process gets over the next `duration`.
  static std::vector<double> shares_of(const std::vector<Process*>& processes, Duration duration);
  static double share_of(const std::vector<Process*>& processes, Duration duration);  // together

 private:
  friend class LoadedTest;

  void stop_loads();

  Fd kernel_log_;
  std::unique_ptr<RunningScheduler> agent_;
  std::list<RootController> controllers_;
  std::list<ScratchCgroup> cgroups_;
  std::list<Process> processes_;
};

// Starts with an agent at its defaults and no groups. Loading takes longer than most tests, so it
// is the last such test's if that passed: count from what its counters and its log hold already.
class LoadedTest : public KernelTest {
 protected:
  void SetUp() override;
  void TearDown() override;

 private:
  pid_t default_agent_ = 0;
};

}  // namespace sps::test

// Has GoogleTest print durations readably.
template <typename Rep, typename Period>
struct testing::internal::UniversalPrinter<std::chrono::duration<Rep, Period>> {
  static void Print(sps::Duration duration, std::ostream* out) {
    *out << sps::format_duration(duration);
  }
};
