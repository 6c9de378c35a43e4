// SPDX-License-Identifier: GPL-2.0
// Every figure in this file is quoted from the dissertation. None reaches a simulation.
#include "sim/studies.h"

#include <algorithm>

#include "model/error.h"

namespace sps::lab {
namespace {

constexpr TaskSet kServer{1, .30, .65, 100, .40};

// clang-format off
std::vector<Study> tables() {
  return {
      {"4.1", "Table 4.1: a server", {
          {kServer, {
              {"miss_rate", {0, 0, 0, 0}},
              {"ts_mean_scaled", {.2134, .0854, .0560, .0363}},
              {"ts_phi_0.1", {36.91, 17.41, 13.22, 8.03}},
              {"ts_phi_0.2", {30.30, 10.52, 7.63, 2.95}},
              {"ts_phi_0.4", {19.32, 5.47, 3.23, .82}},
              {"ts_phi_0.8", {7.80, 1.86, .66, .16}},
              {"ts_phi_1.6", {1.18, .36, .03, .02}}}}}},
      {"4.2", "Table 4.2: a network node", {
          {{100, .65, .80, 20, .15}, {
              {"miss_rate", {.28, .19, .19, .10}},
              {"overrun_mean_scaled", {.0042, .0034, .0032, .0026}},
              {"ts_mean_scaled", {.4802, .4623, .1830, .2583}},
              {"ts_phi_0.1", {69.52, 66.19, 22.29, 41.16}},
              {"ts_phi_0.2", {52.48, 49.80, 15.68, 25.18}},
              {"ts_phi_0.4", {33.09, 31.52, 8.71, 12.70}},
              {"ts_phi_0.8", {14.61, 13.98, 3.58, 4.99}},
              {"ts_phi_1.6", {4.76, 4.57, 1.41, 1.88}}}}}},
      {"5.1", "Table 5.1: a typical experiment", {
          {{50, .50, .65, 50, .35}, {
              {"miss_rate", {.03, .01, .12, 0}},
              {"overrun_mean_scaled", {.0002, 0, .0002, 0}},
              {"ts_mean_scaled", {.4180, .3775, .2243, .2143}},
              {"ts_phi_0.1", {57.68, 49.88, 27.46, 29.80}},
              {"ts_phi_0.2", {40.79, 34.87, 18.90, 16.80}},
              {"ts_phi_0.4", {24.60, 21.31, 11.43, 8.26}},
              {"ts_phi_0.8", {11.51, 10.12, 5.42, 3.82}},
              {"ts_phi_1.6", {4.51, 4.07, 2.28, 1.93}}}}}},
      {"6.1", "Table 6.1: a very light load", {
          {{50, .30, .65, 50, .40}, {
              {"miss_rate", {0, 0, 0, 0}},
              {"ts_mean_scaled", {.1113, .1002, .0357, .0377}},
              {"ts_phi_0.1", {31.74, 28.09, 6.24, 6.96}},
              {"ts_phi_0.2", {15.70, 13.72, 1.99, 1.86}}}}}},
      {"6.2", "Table 6.2: light loads", {
          {{50, .40, .45, 50, .35}, {
              {"miss_rate", {.02, 0, .01, 0}},
              {"ts_mean_scaled", {.1714, .1220, .0337, .0382}},
              {"ts_phi_0.1", {42.44, 29.35, 4.02, 5.75}},
              {"ts_phi_0.2", {24.87, 16.20, .94, 1.20}}}},
          {{50, .50, .64, 50, .20}, {
              {"miss_rate", {.03, .01, .03, 0}},
              {"ts_mean_scaled", {.1998, .1461, .0279, .0280}},
              {"ts_phi_0.1", {46.99, 33.50, 2.18, 2.59}},
              {"ts_phi_0.2", {28.33, 19.66, 1.02, .97}}}}}},
      {"6.3", "Table 6.3: a moderate load, which repeats Table 5.1", {
          {{50, .50, .65, 50, .35}, {
              {"miss_rate", {.03, .01, .12, 0}},
              {"ts_mean_scaled", {.4180, .3775, .2243, .2143}},
              {"ts_phi_0.1", {57.68, 49.88, 27.46, 29.80}},
              {"ts_phi_0.2", {40.79, 34.87, 18.90, 16.80}}}}}},
      {"6.4", "Table 6.4: a heavy load, and an overload", {
          {{50, .80, .85, 0, 0}, {
              {"miss_rate", {2.45, 1.78, 1.12, .57}},
              {"overrun_mean_scaled", {.0228, .0198, .0119, .0103}},
              {"overrun_phi_0.2", {1.88, 1.39, .77, .47}},
              {"overrun_phi_0.8", {.74, .63, .35, .29}}}},
          {{50, .80, .85, 50, .35}, {
              {"miss_rate", {2.45, 1.88, 3.54, 1.10}},
              {"overrun_mean_scaled", {.0228, .0207, .0262, .0145}},
              {"overrun_phi_0.2", {1.88, 1.47, 2.47, .85}},
              {"overrun_phi_0.8", {.74, .66, .89, .44}},
              {"ts_mean_scaled", {34.6884, 33.1181, 31.6116, 37.9978}},
              {"ts_phi_0.1", {88.93, 86.93, 86.32, 83.23}},
              {"ts_phi_0.2", {82.94, 81.18, 81.78, 77.55}}}}}},
      {"6.5", "Table 6.5: TS jobs of three sizes", {
          {{50, .50, .65, 5, .35}, {
              {"ts_mean_scaled", {.3008, .2783, .1302, .1438}},
              {"ts_phi_0.1", {83.11, 81.58, 62.33, 65.93}},
              {"ts_phi_0.2", {61.15, 59.34, 18.00, 24.77}},
              {"ts_phi_0.4", {28.95, 24.78, 2.32, 1.68}},
              {"ts_phi_0.8", {2.67, 1.79, .09, .07}}}},
          {{50, .50, .65, 10, .35}, {
              {"ts_mean_scaled", {.2073, .1808, .0550, .0631}},
              {"ts_phi_0.1", {63.07, 57.50, 12.46, 16.45}},
              {"ts_phi_0.2", {38.78, 32.45, 2.03, 3.16}},
              {"ts_phi_0.4", {15.23, 11.98, .24, .28}},
              {"ts_phi_0.8", {.97, .62, .06, .08}}}},
          {{50, .50, .65, 100, .35}, {
              {"ts_mean_scaled", {.1464, .0907, .0151, .0176}},
              {"ts_phi_0.1", {39.41, 21.46, 1.34, 1.67}},
              {"ts_phi_0.2", {20.92, 11.02, .22, .28}},
              {"ts_phi_0.4", {8.48, 4.61, .08, .09}},
              {"ts_phi_0.8", {2.27, 1.41, .04, .06}}}}}},
  };
}
// clang-format on

struct Sweep {
  std::string_view name;
  std::string_view title;
  std::string_view axis;
  std::string_view key;
  std::array<int, 9> points;  // up to the first 0: counts, or utilisations in per cent
  TaskSet (*tasks_at)(int point);
};

constexpr auto kSweeps = std::to_array<Sweep>({
    {"5.4.1",
     "Section 5.4.1: SRT load and overruns, with R = U_srt + 0.05 and no TS tasks",
     "U_srt",
     "miss_rate",
     {30, 40, 50, 60, 70, 80, 90},
     [](int u) {
       return TaskSet{50, u / 100., (u + 5) / 100., 0, 0};
     }},
    {"5.4.2",
     "Section 5.4.2: SRT load and TS response, with R = U_srt + 0.05",
     "U_srt",
     "ts_mean_scaled",
     {10, 20, 30, 40, 50, 60, 70, 80, 90},
     [](int u) {
       return TaskSet{50, u / 100., (u + 5) / 100., 50, .35};
     }},
    {"5.4.3",
     "Section 5.4.3: how much of R = 0.65 is used",
     "U_srt",
     "ts_mean_scaled",
     {10, 20, 30, 40, 50, 60},
     [](int u) {
       return TaskSet{50, u / 100., .65, 50, .40};
     }},
    {"5.4.4",
     "Section 5.4.4: TS load",
     "U_ts",
     "ts_mean_scaled",
     {10, 20, 30, 40, 50, 60},
     [](int u) {
       return TaskSet{50, .50, .65, 50, u / 100.};
     }},
    {"5.4.5",
     "Section 5.4.5: the size of SRT jobs",
     "N_srt",
     "ts_mean_scaled",
     {5, 30, 50, 100},
     [](int n) {
       return TaskSet{n, .50, .65, 50, .35};
     }},
    {"5.4.6",
     "Section 5.4.6: the size of TS jobs",
     "N_ts",
     "ts_mean_scaled",
     {5, 10, 50, 100},
     [](int n) {
       return TaskSet{50, .50, .65, n, .35};
     }},
});

std::vector<Published> published_for(const TaskSet& tasks) {
  for (const Study& table : tables()) {
    if (const auto found = std::ranges::find(table.cases, tasks, &Case::tasks);
        found != table.cases.end()) {
      return found->published;
    }
  }
  return {};
}

Study study_of(const Sweep& sweep) {
  Study study{sweep.name, sweep.title, {}, sweep.axis, sweep.key};
  for (const int point : sweep.points) {
    if (point > 0) {
      const TaskSet tasks = sweep.tasks_at(point);
      study.cases.push_back(
          {tasks, published_for(tasks), point / (sweep.axis.starts_with('U') ? 100. : 1.)});
    }
  }
  return study;
}

std::vector<Study> all_studies() {
  std::vector<Study> studies = tables();
  std::ranges::transform(kSweeps, std::back_inserter(studies), study_of);
  return studies;
}

bool is_called(const Study& study, std::string_view name) {
  return name == study.name || name == (study.is_sweep() ? "sweeps" : "tables");
}

}  // namespace

Recipe TaskSet::recipe() const {
  Recipe recipe{srt_tasks, srt_util, reservation, ts_tasks, ts_util};
  recipe.random_phases = false;
  if (*this == kServer) {
    recipe.srt_period = std::chrono::milliseconds(150);
  }
  return recipe;
}

bool is_study(std::string_view name) {
  return std::ranges::any_of(all_studies(), [&](auto& study) { return is_called(study, name); });
}

std::vector<Study> find_studies(std::span<const std::string> names) {
  std::vector<Study> studies = all_studies();
  for (const std::string& name : names) {
    if (!is_study(name)) {
      std::string known;
      for (const Study& study : studies) {
        known.append(study.name).append(", ");
      }
      fail("there is no study '{}': choose among {}tables and sweeps", name, known);
    }
  }
  std::erase_if(studies, [&](const Study& study) {
    return !names.empty() &&
           std::ranges::none_of(names, [&](auto& name) { return is_called(study, name); });
  });
  return studies;
}

}  // namespace sps::lab
