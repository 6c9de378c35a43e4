// SPDX-License-Identifier: GPL-2.0
#include "workload/options.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "model/error.h"
#include "model/reservation.h"
#include "model/text.h"
#include "workload/description.h"
#include "workload/workload_file.h"

namespace sps::lab {
namespace {

using Text = std::string_view;

int parse_tasks(Text text) { return parse_count(text, 0, kMaxTasks); }

// "0.3" or "30%".
double parse_util(Text text) {
  constexpr double kMost = 1024;
  return text.ends_with('%') ? parse_number(text.substr(0, text.size() - 1), 0, 100 * kMost) / 100
                             : parse_number(text, 0, kMost);
}

Duration parse_task_period(Text text) {
  const Duration period = parse_period(text);
  Reservation{period, period, period}.check();
  return period;
}

// Whether `text` is `yes`.
bool parse_either(Text text, Text no, Text yes) {
  if (text != no && text != yes) {
    fail("'{}' is neither {} nor {}", text, no, yes);
  }
  return text == yes;
}

void set_srt_period(Recipe& recipe, Text text) {
  const std::size_t dots = text.find("..");
  const Duration shortest = parse_task_period(text.substr(0, dots));
  const Duration longest = dots == Text::npos ? shortest : parse_task_period(text.substr(dots + 2));
  if (longest < shortest) {
    fail("'{}' runs backwards: put the shorter period first", text);
  }
  recipe.srt_period = shortest;
  recipe.srt_period_range = longest - shortest;
}

constexpr auto kOptions = std::to_array<WorkloadOptions::Option>({
    {"--scenario", "NAME",
     "A recipe for the options below to change: server, mixed, build, spiky, flood, short-periods, "
     "heavy-tails, poisson or two-cpus",
     nullptr},
    {"--workload", "FILE",
     "Your own tasks, from a TOML file or rt-app's JSON, in place of a recipe", nullptr},
    {"--srt-tasks", "N", "Tasks with a reservation, 0 to 20000; the scheduler takes 4096 (1)",
     [](Recipe& r, Text v) { r.srt_tasks = parse_tasks(v); }},
    {"--srt-util", "CPUS", "Their mean utilisation, in all, up to 1024 (0.30)",
     [](Recipe& r, Text v) { r.srt_util = parse_util(v); }},
    {"--reservation", "CPUS", "Their reservations, in all, up to 1024 (0.65)",
     [](Recipe& r, Text v) { r.reservation = parse_util(v); }},
    {"--ts-tasks", "N", "Tasks without a reservation, 0 to 20000 (100)",
     [](Recipe& r, Text v) { r.ts_tasks = parse_tasks(v); }},
    {"--ts-util", "CPUS", "Their mean utilisation, in all, up to 1024 (0.40)",
     [](Recipe& r, Text v) { r.ts_util = parse_util(v); }},
    {"--hogs", "N", "Tasks that never sleep, 0 to 20000 (0)",
     [](Recipe& r, Text v) { r.hogs = parse_tasks(v); }},
    {"--min-period", "TIME", "The shortest period, 250us to 10s (30ms)",
     [](Recipe& r, Text v) { r.min_period = parse_task_period(v); }},
    {"--max-period", "TIME", "The longest period, 250us to 10s (200ms)",
     [](Recipe& r, Text v) { r.max_period = parse_task_period(v); }},
    {"--srt-period", "TIME[..TIME]", "A period, or a range, for the SRT tasks alone, 250us to 10s",
     set_srt_period},
    {"--distribution", "NAME",
     "Of execution times: normal (the default), lognormal, uniform, exponential or constant",
     [](Recipe& r, Text v) { r.shape = parse_shape(v); }},
    {"--variability", "RATIO",
     "Their standard deviation over their mean: 0 to 0.5 if normal, 0.58 if uniform, 10 if "
     "lognormal (0.19)",
     [](Recipe& r, Text v) { r.variability = parse_number(v, 0, 10); }},
    {"--ts-variability", "RATIO", "The same for TS jobs alone, in the same range",
     [](Recipe& r, Text v) { r.ts_variability = parse_number(v, 0, 10); }},
    {"--arrivals", "KIND", "Of TS jobs: periodic (the default) or poisson",
     [](Recipe& r, Text v) { r.poisson = parse_either(v, "periodic", "poisson"); }},
    {"--phases", "KIND", "Of the first releases: zero or random",
     [](Recipe& r, Text v) { r.random_phases = parse_either(v, "zero", "random"); }},
});

void check(const Recipe& recipe) {
  const int tasks = recipe.srt_tasks + recipe.ts_tasks + recipe.hogs;
  if (tasks < 1 || tasks > kMaxTasks) {
    fail("a workload has from 1 to {} tasks, not {}", kMaxTasks, tasks);
  }
  if (recipe.srt_tasks > 0 && (recipe.srt_util < 1e-6 || recipe.reservation < 1e-6)) {
    fail("SRT tasks need --srt-util and --reservation above 0: for none, say --srt-tasks 0");
  }
  if (recipe.ts_tasks > 0 && recipe.ts_util < 1e-6) {
    fail("TS tasks need --ts-util above 0: for none, say --ts-tasks 0");
  }
  if (recipe.min_period > recipe.max_period) {
    fail("--min-period, {}, is above --max-period, {}", format_duration(recipe.min_period),
         format_duration(recipe.max_period));
  }
  check_variability(recipe.shape, recipe.variability);
  check_variability(recipe.shape, recipe.ts_variability.value_or(0));
}

std::string describe(const Recipe& recipe) {
  const bool srt = recipe.srt_tasks > 0;
  std::string text =
      fmt::format("N_srt={}, U_srt={:.3g}, R={:.3g}, N_ts={}, U_ts={:.3g}", recipe.srt_tasks,
                  srt ? recipe.srt_util : 0, srt ? recipe.reservation : 0, recipe.ts_tasks,
                  recipe.ts_tasks > 0 ? recipe.ts_util : 0);
  if (recipe.hogs > 0) {
    text += fmt::format(", hogs={}", recipe.hogs);
  }
  return text;
}

}  // namespace

void WorkloadSource::repeat_for(int cpus) {
  if (cpus == 1) {
    return;
  }
  if (const auto tasks = std::ssize(make(1).tasks); tasks * cpus > kMaxTasks) {
    fail("{} tasks for each of {} CPUs are too many: a workload has at most {}", tasks, cpus,
         kMaxTasks);
  }
  description += fmt::format(", for each of {} CPUs", cpus);
  make = [cpus, make_one = make](std::uint64_t seed) {
    Workload all{.tasks = {}, .seed = seed};
    for (int copy = 0; copy < cpus; ++copy) {
      // Users' seeds have 32 bits, so no two runs share a copy.
      for (Task& task : make_one(seed + (static_cast<std::uint64_t>(copy) << 32U)).tasks) {
        task.name += fmt::format("/{}", copy + 1);
        all.tasks.push_back(std::move(task));
      }
    }
    return all;
  };
}

void WorkloadSource::announce(std::uint64_t seed, int cpus) {
  std::ranges::move(check_fit(make(seed), cpus), std::back_inserter(notes));
  for (const std::string& note : notes) {
    fmt::print(stderr, "{}\n", printable(note));
  }
}

WorkloadSource source_of(const Recipe& recipe, std::string_view name) {
  return {.name = std::string(name),
          .description = describe(recipe),
          .notes = {},
          .files = {},
          .make = [recipe](std::uint64_t seed) { return generate(recipe, seed); }};
}

std::span<const WorkloadOptions::Option> WorkloadOptions::all() { return kOptions; }

WorkloadSource WorkloadOptions::resolve(bool random_phases) const {
  Recipe recipe = has("--scenario") ? find_scenario(given_.at("--scenario")) : Recipe();
  recipe.random_phases = random_phases;
  for (const Option& option : kOptions) {
    if (option.apply == nullptr || !has(option.name)) {
      continue;
    }
    try {
      option.apply(recipe, given_.at(option.name));
    } catch (const Error& error) {
      fail("{}: {}", option.name, error.what());
    }
  }
  if (!has("--workload")) {
    check(recipe);
    WorkloadSource source =
        source_of(recipe, has("--scenario") ? given_.at("--scenario") : "custom");
    for (const char* option : {"--variability", "--ts-variability"}) {
      if (has(option) && !takes_variability(recipe.shape)) {
        source.notes.push_back(
            fmt::format("{} has no effect on the {} distribution", option, name_of(recipe.shape)));
      }
    }
    return source;
  }

  for (const auto& [name, value] : given_) {
    if (name != "--workload" && name != "--phases") {
      fail("{} does not go with --workload: the file describes all the tasks", name);
    }
  }
  const std::string& path = given_.at("--workload");
  const WorkloadFile file = load_workload(path);
  const Workload workload = file.make(1, false);
  std::vector<std::string> notes = describe_tasks(workload);
  notes.insert(notes.begin(), fmt::format("{}: read {}", path, describe_mix(workload)));
  notes.insert(notes.end(), file.notes.begin(), file.notes.end());
  return {.name = path,
          .description = fmt::format("{} from {}", counted(file.entries.size(), "task"), path),
          .notes = notes,
          .files = file.paths,
          .make = [=](std::uint64_t seed) { return file.make(seed, recipe.random_phases); },
          .duration = file.duration};
}

double parse_number(std::string_view text, double least, double most) {
  const char* end = text.data() + text.size();
  double number = 0;
  const auto [rest, status] = std::from_chars(text.data(), end, number);
  if (status != std::errc() || rest != end || !(number >= least && number <= most)) {
    fail("'{}' is not a number from {} to {}", text, least, most);
  }
  return number;
}

int parse_count(std::string_view text, int least, int most) {
  const double number = parse_number(text, least, most);
  if (number != std::floor(number)) {
    fail("'{}' is not a whole number", text);
  }
  return static_cast<int>(number);
}

}  // namespace sps::lab
