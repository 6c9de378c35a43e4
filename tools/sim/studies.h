// SPDX-License-Identifier: GPL-2.0
// The experiments of Abhishek Singh, "Co-scheduling Real-time Tasks and Non Real-time Tasks Using
// Empirical Probability Distribution of Execution Time Requirements" (UNC Chapel Hill, 2009).
#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "workload/recipe.h"

namespace sps::lab {

// (N_srt, U_srt, R, N_ts, U_ts)
struct TaskSet {
  int srt_tasks;
  double srt_util;
  double reservation;
  int ts_tasks;
  double ts_util;

  [[nodiscard]] Recipe recipe() const;
  bool operator==(const TaskSet&) const = default;
};

// A row of one of its tables, for its Priority, GPS, EDL and SPS: the first four of kPolicies.
struct Published {
  std::string_view key;          // of our Figure
  std::array<double, 4> values;  // as printed, so rates are in per cent
};

struct Case {
  TaskSet tasks;
  std::vector<Published> published{};
  double x = 0;  // in a sweep
};

// A table, or a sweep. The dissertation gives sweeps only as plots, so a point of one has published
// figures only where a table has the same task set.
struct Study {
  std::string_view name;
  std::string_view title;
  std::vector<Case> cases;
  std::string_view axis{};  // what a sweep varies
  std::string_view key{};   // and the Figure that it follows

  [[nodiscard]] bool is_sweep() const { return !axis.empty(); }
};

// Those with the given names, "tables" or "sweeps"; with no names, all. Throws Error for others.
std::vector<Study> find_studies(std::span<const std::string> names);

// Whether find_studies() takes `name`.
bool is_study(std::string_view name);

}  // namespace sps::lab
