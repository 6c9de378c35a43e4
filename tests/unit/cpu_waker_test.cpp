// SPDX-License-Identifier: GPL-2.0
#include "kernel/cpu_waker.h"

#include <gtest/gtest.h>

#include <chrono>
#include <filesystem>
#include <thread>

#include "kernel/topology.h"

namespace sps {
namespace {

// The CPUs to which a thread of this process is pinned.
CpuSet cpus_with_a_pinned_thread() {
  CpuSet pinned;
  for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task")) {
    CpuSet cpus = affinity_of(std::stoi(thread.path().filename())).value_or(CpuSet());
    if (cpus.size() == 1) {
      pinned.merge(cpus);
    }
  }
  return pinned;
}

TEST(CpuWaker, VisitsEveryCpuAndLeavesTheCallerWhereItWas) {
  const CpuSet allowed = affinity_of(0).value();
  CpuSet visited;
  const CpuWaker waker;
  for (int look = 0; look < 60'000 && visited != allowed; ++look) {
    visited.merge(cpus_with_a_pinned_thread());
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  EXPECT_EQ(visited, allowed);
  EXPECT_EQ(affinity_of(0), allowed);
}

}  // namespace
}  // namespace sps
