// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <future>

namespace sps {

// If it lives for more than a moment, it wakes each of this process's CPUs in turn.
//
// While Linux 6.12 unloads a scheduler, it may let a CPU idle with a task waiting. If that task
// was preempted under RCU, the unloading waits for it until something else wakes on that CPU.
class CpuWaker {
 public:
  CpuWaker() noexcept;
  CpuWaker(const CpuWaker&) = delete;
  CpuWaker& operator=(const CpuWaker&) = delete;
  ~CpuWaker() { stop_.set_value(); }

 private:
  std::promise<void> stop_;
  std::future<void> rounds_;  // its destructor joins the thread
};

}  // namespace sps
