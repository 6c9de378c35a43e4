// SPDX-License-Identifier: GPL-2.0
// Budgets and deadlines of windows, and the list that orders them.
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>

#include "unit/core.h"

namespace sps::test {
namespace {

TEST(Window, TheNextBudgetRepaysALateStopOnlyWhereThereAreNoTimers) {
  for (const u64 lateness_ns : {u64{0}, kMs / 2}) {
    sps_config config = exact_config(kMs);
    config.lateness_ns = lateness_ns;
    sps_window window{};
    sps_window_init(&window, 10 * kMs, 10 * kMs, 2 * kMs);
    sps_window_open(&window, 0);
    sps_note_lateness(&window, &config, SPS_RT, 2 * kMs + kMs / 2);
    sps_window_open(&window, 10 * kMs);
    EXPECT_EQ(window.budget_ns, 2 * kMs - lateness_ns);
    sps_window_open(&window, 20 * kMs);
    EXPECT_EQ(window.budget_ns, 2 * kMs);
  }
}

TEST(List, KeepsItsOrderThroughAnyChanges) {
  std::vector<sps_window> windows(SPS_MAX_WINDOWS);
  const sps_pool pool{windows.data(), SPS_MAX_WINDOWS};
  sps_list list{};
  std::multimap<u64, u32> expected;
  std::mt19937 rng(1);
  for (int change = 0; change < 20'000; ++change) {
    const auto id = static_cast<u32>(1 + rng() % SPS_MAX_WINDOWS);
    sps_window& window = windows[id - 1];
    window.listed = !window.listed;
    if (window.listed) {
      window.key_ns = rng() % 1000;
      sps_list_insert(&list, &pool, id);
      expected.emplace(window.key_ns, id);
    } else {
      sps_list_remove(&list, &pool, id);
      expected.erase(std::find_if(expected.lower_bound(window.key_ns), expected.end(),
                                  [&](const auto& entry) { return entry.second == id; }));
    }
  }
  u32 id = sps_list_first(&list);
  for (const auto& entry : expected) {
    ASSERT_EQ(id, entry.second);
    id = sps_list_next(&windows[id - 1]);
  }
  EXPECT_EQ(id, 0);
}

TEST(Window, TheRestOfAJobThatBlocksIsDueWithThatJob) {
  sps_window window{};
  sps_window_init(&window, 80 * kMs, 80 * kMs, 20 * kMs);
  window.job.paused = true;
  sps_window_reopen(&window, 40 * kMs);
  EXPECT_EQ(window.deadline_ns, 120 * kMs) << "its jobs are not known to block";

  window.job.blocked_ns = 10 * kMs;
  sps_window_reopen(&window, 40 * kMs);
  EXPECT_EQ(window.deadline_ns, 80 * kMs);
  EXPECT_EQ(window.budget_ns, 10 * kMs);
}

}  // namespace
}  // namespace sps::test
