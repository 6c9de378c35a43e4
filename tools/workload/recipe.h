// SPDX-License-Identifier: GPL-2.0
// Random task sets, as in section 5.1 of the dissertation.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "workload/workload.h"

namespace sps::lab {

// Utilisations are sums over the tasks, in CPUs.
struct Recipe {
  int srt_tasks = 1;
  double srt_util = 0.30;
  double reservation = 0.65;
  int ts_tasks = 100;
  double ts_util = 0.40;
  int hogs = 0;
  double variability = kDefaultVariability;
  Shape shape = Shape::kNormal;
  Duration min_period = std::chrono::milliseconds(30);
  Duration max_period = std::chrono::milliseconds(200);
  std::optional<Duration> srt_period{};    // instead of one from the range
  bool poisson = false;                    // for the TS tasks
  bool random_phases = true;               // else all are released at 0
  Duration srt_period_range{};             // SRT periods are up to this much above srt_period
  std::optional<double> ts_variability{};  // instead of `variability`
};

// SRT tasks come first, then TS tasks, then hogs.
Workload generate(const Recipe& recipe, std::uint64_t seed);

struct Scenario {
  std::string_view name;
  Recipe recipe;
};

std::span<const Scenario> scenarios();

// Throws Error for an unknown name.
const Recipe& find_scenario(std::string_view name);

}  // namespace sps::lab
