// SPDX-License-Identifier: GPL-2.0
#include "kernel/cpu_waker.h"

#include <chrono>
#include <system_error>

#include "kernel/topology.h"

namespace sps {
namespace {

constexpr std::chrono::milliseconds kMoment{100};
constexpr std::chrono::milliseconds kVisit{5};

void go_round(const std::future<void>& stop) {
  const CpuSet cpus = affinity_of(0).value_or(CpuSet());
  while (stop.wait_for(kMoment) == std::future_status::timeout) {
    for (const int cpu : cpus) {
      set_affinity(0, {cpu});
      if (stop.wait_for(kVisit) == std::future_status::ready) {
        return;
      }
    }
  }
}

}  // namespace

CpuWaker::CpuWaker() noexcept {
  try {
    rounds_ = std::async(std::launch::async, go_round, stop_.get_future());
  } catch (const std::system_error&) {
    // Without a thread to spare, the unloading may only take longer.
  }
}

}  // namespace sps
