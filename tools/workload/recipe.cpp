// SPDX-License-Identifier: GPL-2.0
#include "workload/recipe.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "model/error.h"

namespace sps::lab {
namespace {

using namespace std::chrono_literals;

// clang-format off
constexpr auto kScenarios = std::to_array<Scenario>({
    {"server", {.srt_tasks = 1, .srt_util = .30, .reservation = .65, .ts_tasks = 100, .ts_util = .40,
                .srt_period = 150ms}},
    {"mixed", {.srt_tasks = 50, .srt_util = .50, .reservation = .65, .ts_tasks = 50, .ts_util = .35}},
    {"build", {.srt_tasks = 5, .srt_util = .45, .reservation = .65, .ts_tasks = 20, .ts_util = .25,
               .hogs = 4}},
    {"spiky", {.srt_tasks = 2, .srt_util = .40, .reservation = .50, .ts_tasks = 20, .ts_util = .20,
               .hogs = 8, .variability = .40}},
    {"flood", {.srt_tasks = 5, .srt_util = .45, .reservation = .65, .ts_tasks = 60, .ts_util = .70,
               .hogs = 2}},
    {"short-periods", {.srt_tasks = 2, .srt_util = .35, .reservation = .55, .ts_tasks = 5,
                       .ts_util = .20, .hogs = 2, .min_period = 2ms, .max_period = 10ms}},
    {"heavy-tails", {.srt_tasks = 5, .srt_util = .35, .reservation = .65, .ts_tasks = 20,
                     .ts_util = .25, .hogs = 4, .variability = 1, .shape = Shape::kLognormal}},
    {"poisson", {.srt_tasks = 5, .srt_util = .45, .reservation = .65, .ts_tasks = 20, .ts_util = .25,
                 .hogs = 4, .poisson = true}},
    {"two-cpus", {.srt_tasks = 10, .srt_util = .80, .reservation = 1.2, .ts_tasks = 40,
                  .ts_util = .40, .hogs = 8}},
});
// clang-format on

// `count` normally distributed utilisations that add up to `total`.
std::vector<double> draw_utils(int count, double total, Rng& rng) {
  std::vector<double> utils(static_cast<std::size_t>(count));
  for (double& util : utils) {
    util = std::max(0.25, std::normal_distribution(1.0, 0.25)(rng));
  }
  const double sum = std::accumulate(utils.begin(), utils.end(), 0.0);
  for (double& util : utils) {
    util *= total / sum;
  }
  return utils;
}

// In whole milliseconds from the shortest.
Duration draw_period(Duration shortest, Duration range, Rng& rng) {
  return shortest + 1ms * std::uniform_int_distribution<Duration::rep>(0, range / 1ms)(rng);
}

Task draw_task(const Recipe& recipe, Role role, double util, Rng& rng) {
  Task task{.role = role};
  task.period = draw_period(recipe.min_period, recipe.max_period - recipe.min_period, rng);
  if (role == Role::kSrt) {
    task.period = recipe.srt_period.value_or(task.period);
    if (recipe.srt_period_range > 0ms) {
      task.period = draw_period(task.period, recipe.srt_period_range, rng);
    }
    task.reservation = scale(task.period, util * recipe.reservation / recipe.srt_util);
  } else {
    task.poisson = recipe.poisson;
  }
  task.cost = {recipe.shape, scale(task.period, util), recipe.variability};
  if (role == Role::kTs) {
    task.cost.variability = recipe.ts_variability.value_or(recipe.variability);
  }
  const double phase = std::uniform_real_distribution()(rng);
  task.phase = scale(task.period, recipe.random_phases ? phase : 0);
  return task;
}

}  // namespace

Workload generate(const Recipe& recipe, std::uint64_t seed) {
  Rng rng(seed);
  Workload workload{.tasks = {}, .seed = seed};
  const auto add = [&](Role role, std::string_view prefix, int count, double total) {
    int number = 0;
    for (const double util : draw_utils(count, total, rng)) {
      Task task = role == Role::kHog ? Task{.role = role} : draw_task(recipe, role, util, rng);
      task.name = fmt::format("{}{}", prefix, ++number);
      workload.tasks.push_back(std::move(task));
    }
  };
  add(Role::kSrt, "srt", recipe.srt_tasks, recipe.srt_util);
  add(Role::kTs, "ts", recipe.ts_tasks, recipe.ts_util);
  add(Role::kHog, "hog", recipe.hogs, 1);
  return workload;
}

std::span<const Scenario> scenarios() { return kScenarios; }

const Recipe& find_scenario(std::string_view name) {
  std::string known;
  for (const Scenario& scenario : kScenarios) {
    if (scenario.name == name) {
      return scenario.recipe;
    }
    known += fmt::format("{}{}", known.empty() ? "" : ", ", scenario.name);
  }
  fail("there is no scenario '{}': choose one of {}", name, known);
}

}  // namespace sps::lab
