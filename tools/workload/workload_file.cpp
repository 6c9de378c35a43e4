// SPDX-License-Identifier: GPL-2.0
#include "workload/workload_file.h"

#include <numeric>

#include "model/error.h"
#include "model/reservation.h"
#include "workload/cell.h"
#include "workload/measured.h"
#include "workload/text_file.h"
#include "workload/toml_section.h"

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

TimesQuery read_query(const Section& cost) {
  TimesQuery query;
  if (cost.has("column") && cost.node("column").is_string()) {
    query.column.name = cost.text("column");
  } else if (cost.has("column")) {
    query.column.number = cost.count("column", 10'000);
  }
  if (cost.has("unit") && !(query.unit = parse_unit(cost.text("unit")))) {
    cost.refuse("unit", excerpt(cost.text("unit")) + " is not one of s, ms, us and ns");
  }
  if (cost.has("decimal")) {
    const std::string mark = cost.text("decimal");
    if (mark != "." && mark != ",") {
      cost.refuse("decimal", R"(choose "." or ",")");
    }
    query.decimal = mark.front();
  }
  if (cost.has("delimiter")) {
    const std::string mark = cost.text("delimiter");
    if (mark != "none" && (mark.size() != 1 || mark == "\"")) {
      cost.refuse("delimiter", R"(write one character, such as ";" or "\t", or "none")");
    }
    query.column.delimiter = mark == "none" ? kNoDelimiter : mark.front();
  }
  if (cost.has("where")) {
    const Section where = cost.section("where");
    for (const auto& [key, value] : where.table()) {
      query.where.emplace_back(key.str(), where.text(key.str()));
    }
  }
  return query;
}

Cost read_measured(const Section& cost, WorkloadFile& workload) {
  const std::string path = workload.paths.front();
  cost.allow({"file", "column", "unit", "where", "delimiter", "decimal", "resample"});
  std::string file = cost.text("file");
  if (!file.starts_with('/')) {
    file.insert(0, path.substr(0, path.rfind('/') + 1));
  }
  const std::string text = cost.blame("file", [&] { return read_text(file, kCsvLimitMib); });
  Times times = read_times(text, file, read_query(cost));
  workload.notes.push_back(times.account);
  workload.paths.push_back(file);
  const auto sum = std::accumulate(times.values.begin(), times.values.end(),
                                   std::chrono::duration<double, std::nano>());
  return {.shape = cost.flag("resample") ? Shape::kResampled : Shape::kReplayed,
          .mean = std::chrono::round<Duration>(sum / times.values.size()),
          .measured = std::make_shared<std::vector<Duration>>(std::move(times.values))};
}

Cost read_distribution(const Section& section, Duration period, WorkloadFile& workload) {
  section.allow({"mean", "distribution", "variability", "file"});
  Cost cost{.variability = kDefaultVariability};
  cost.mean = section.get("mean", [&](auto& text) { return parse_cost(text, period); });
  if (section.has("distribution")) {
    cost.shape = section.get("distribution", parse_shape);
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

Task read_task(const Section& section, WorkloadFile& workload) {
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
    task.cost = read_measured(cost, workload);
  } else {
    task.cost = read_distribution(cost, task.period, workload);
  }
  return task;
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

WorkloadFile parse_workload(std::string_view text, const std::string& path) {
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
  WorkloadFile file;
  file.paths.push_back(path);
  for (const toml::node& node : *root.node("task").as_array()) {
    const Section section(node, path, "task");
    const int count = section.has("count") ? section.count("count", kMaxTasks) : 1;
    if (file.entries.size() + count > kMaxTasks) {
      section.refuse("count", fmt::format("a workload has at most {} tasks", kMaxTasks));
    }
    const std::string name =
        section.has("name") ? section.text("name") : fmt::format("task{}", file.entries.size() + 1);
    Task task = read_task(section, file);
    for (int copy = 1; copy <= count; ++copy) {
      task.name = count == 1 ? name : fmt::format("{}.{}", name, copy);
      file.entries.push_back({task, section.has("phase")});
    }
  }
  return file;
}

WorkloadFile load_workload(const std::string& path) {
  return parse_workload(read_text(path, kLimitMib), path);
}

}  // namespace sps::lab
