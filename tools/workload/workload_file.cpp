// SPDX-License-Identifier: GPL-2.0
#include "workload/workload_file.h"

#include "control/text_file.h"
#include "control/toml_section.h"
#include "model/error.h"
#include "model/reservation.h"
#include "model/text.h"
#include "workload/cell.h"
#include "workload/cost_files.h"
#include "workload/rt_app.h"

namespace sps::lab {
namespace {

constexpr std::size_t kLimitMib = 4;

Duration parse_cost(std::string_view text, Duration period) {
  const Duration cost = parse_reservation(text, period);
  if (cost > kMaxCost) {
    fail("'{}' is more than an hour", text);
  }
  return cost;
}

Duration parse_offset(std::string_view text, Duration period) {
  const std::optional<CellTime> time = parse_time(text, '.');
  const Duration offset = time && time->number == 0 ? Duration() : parse_reservation(text, period);
  if (offset > period) {
    fail("'{}' is more than the period, {}", text, format_duration(period));
  }
  return offset;
}

Cost read_distribution(const Section& section, Duration period, WorkloadFile& workload) {
  section.allow({"mean", "distribution", "variability", "file"});
  Cost cost{.variability = kDefaultVariability};
  cost.mean = section.get("mean", [&](auto& text) { return parse_cost(text, period); });
  if (section.has("distribution")) {
    const std::string name = section.word("distribution");
    cost.shape = section.blame("distribution", [&] { return parse_shape(name); });
  }
  if (section.has("variability")) {
    if (!section.node("variability").is_number()) {
      section.refuse("variability", "write a number without quotes, such as 0.19");
    }
    cost.variability = section.node("variability").value_or(-1.0);
    section.blame("variability", [&] { check_variability(cost.shape, cost.variability); });
    if (!takes_variability(cost.shape)) {
      workload.notes.push_back(fmt::format("{}: `variability` has no effect on the {} distribution",
                                           workload.paths.front(), name_of(cost.shape)));
    }
  }
  return cost;
}

Task read_task(const Section& section, WorkloadFile& workload, CostFiles& files) {
  const int nice = section.has("nice") ? section.integer("nice", -20, 19) : 0;
  if (section.flag("hog")) {
    section.allow({"name", "count", "hog", "nice"});
    return {.role = Role::kHog, .nice = nice};
  }
  section.allow({"name", "count", "hog", "period", "reservation", "cost", "phase", "jitter",
                 "poisson", "nice"});
  Task task{.nice = nice};
  task.period = section.get("period", parse_period);
  task.poisson = section.flag("poisson");
  section.blame("period", [&] { Reservation{task.period, task.period, task.period}.check(); });
  const auto get = [&](std::string_view key, Duration (*parse)(std::string_view, Duration)) {
    return section.get(key, [&](auto& text) { return parse(text, task.period); });
  };
  if (section.has("reservation")) {
    task.role = Role::kSrt;
    task.reservation = get("reservation", parse_cost);
    if (task.poisson) {
      section.refuse("poisson", "a task with a reservation is periodic: give it `jitter` instead");
    }
  }
  task.phase = section.has("phase") ? get("phase", parse_offset) : Duration();
  task.jitter = section.has("jitter") ? get("jitter", parse_offset) : Duration();
  if (!section.node("cost").is_table()) {
    task.cost = {.shape = Shape::kConstant, .mean = get("cost", parse_cost)};
  } else if (const Section cost = section.section("cost"); cost.has("file")) {
    task.cost = files.read(cost, task.period);
  } else {
    task.cost = read_distribution(cost, task.period, workload);
  }
  return task;
}

void read_toml(std::string_view text, WorkloadFile& file) {
  const std::string path = file.paths.front();
  const toml::table table = parse_toml(text, path);
  const Section root(table, path, "the file");
  if (table["version"].value_exact<std::int64_t>() != kWorkloadVersion) {
    root.refuse("version", fmt::format("this program reads files that begin with `version = {}`",
                                       kWorkloadVersion));
  }
  root.allow({"version", "task"});
  if (!root.has("task") || !root.node("task").is_array_of_tables()) {
    root.refuse("task", "begin each task with the line [[task]]");
  }
  CostFiles files(file);
  for (const toml::node& node : *root.node("task").as_array()) {
    const Section section(node, path, "task");
    const int count = section.has("count") ? section.count("count", kMaxTasks) : 1;
    Task task = read_task(section, file, files);
    task.name =
        section.has("name") ? section.word("name") : fmt::format("task{}", file.entries.size() + 1);
    section.blame("count", [&] { file.add(task, count, section.has("phase")); });
  }
}

}  // namespace

Workload WorkloadFile::make(std::uint64_t seed, bool random_phases) const {
  Rng rng(seed);
  Workload workload{.tasks = {}, .seed = seed};
  for (const auto& [task, has_phase] : entries) {
    workload.tasks.push_back(task);
    if (random_phases && !has_phase) {
      workload.tasks.back().phase = scale(task.period, std::uniform_real_distribution()(rng));
    }
  }
  return workload;
}

void WorkloadFile::add(const Task& task, int count, bool has_phase) {
  if (entries.size() + count > kMaxTasks) {
    fail("a workload has at most {} tasks", kMaxTasks);
  }
  for (int copy = 1; copy <= count; ++copy) {
    entries.push_back({task, has_phase});
    if (count > 1) {
      entries.back().task.name += fmt::format(".{}", copy);
    }
  }
}

void WorkloadFile::warn(std::string_view warning) {
  std::string note = fmt::format("warning: {}", warning);
  if (std::ranges::find(notes, note) == notes.end()) {
    notes.push_back(std::move(note));
  }
}

WorkloadFile parse_workload(std::string_view text, const std::string& path) {
  const std::string_view start = trim(text);
  if (start.empty()) {
    fail("{}: the file is empty", path);
  }
  const std::string name = lower_case(path);
  if (name.ends_with(".csv") && start.find("[[") == std::string_view::npos) {
    fail("{}: a CSV file has no tasks: name it as a task's `cost` in a workload file", path);
  }
  // No TOML begins as JSON or its comments do.
  const bool json = start.starts_with('{') || start.starts_with('/') ||
                    (name.ends_with(".json") && start.find("[[") == std::string_view::npos);
  WorkloadFile file;
  file.paths.push_back(path);
  (json ? read_rt_app : read_toml)(text, file);
  return file;
}

WorkloadFile load_workload(const std::string& path) {
  try {
    return parse_workload(read_text(path, kLimitMib), path);
  } catch (const std::bad_alloc&) {
    fail("there is not enough memory to read {} and the files that it names: keep fewer rows",
         path);
  }
}

}  // namespace sps::lab
