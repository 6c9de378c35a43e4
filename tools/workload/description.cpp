// SPDX-License-Identifier: GPL-2.0
#include "workload/description.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <tuple>

#include "model/text.h"

namespace sps::lab {
namespace {

constexpr std::size_t kMostLines = 12;

// Neighbours that differ only in name and phase.
using Alike = std::span<const Task>;

std::vector<Alike> kinds_of(const Workload& workload) {
  const auto terms = [](const Task& task) {
    return std::tie(task.role, task.period, task.reservation, task.cost, task.nice);
  };
  std::vector<Alike> kinds;
  for (auto first = workload.tasks.begin(); first != workload.tasks.end();) {
    const auto end = std::find_if(first, workload.tasks.end(),
                                  [&](const Task& task) { return terms(task) != terms(*first); });
    kinds.emplace_back(first, end);
    first = end;
  }
  return kinds;
}

// `describe` gives a kind's line without the names, or nothing.
std::vector<std::string> list_kinds(const Workload& workload, std::string_view prefix,
                                    std::string (*describe)(const Task&)) {
  std::vector<std::string> lines;
  std::size_t unlisted = 0;
  for (const Alike kind : kinds_of(workload)) {
    const std::string line = describe(kind.front());
    if (!line.empty() && lines.size() == kMostLines) {
      unlisted += kind.size();
    } else if (!line.empty()) {
      lines.push_back(fmt::format("{}{}{}: {}", prefix, kind.front().name,
                                  kind.size() > 1 ? " to " + kind.back().name : "", line));
    }
  }
  if (unlisted > 0) {
    lines.push_back(fmt::format("{}and {}", prefix, counted(unlisted, "more task")));
  }
  return lines;
}

std::string describe_cost(const Cost& cost) {
  const std::string mean = format_duration(cost.mean);
  if (cost.measured) {
    return fmt::format("{} {}, mean {}, maximum {}", counted(cost.measured->count(), "cost"),
                       name_of(cost.shape), mean, format_duration(cost.measured->max()));
  }
  if (cost.shape == Shape::kConstant) {
    return "cost " + mean;
  }
  return fmt::format("{} costs, mean {}", name_of(cost.shape), mean);
}

std::string describe_task(const Task& task) {
  const std::string nice = task.nice != 0 ? fmt::format(", nice {}", task.nice) : "";
  if (task.role == Role::kHog) {
    return "never sleeps" + nice;
  }
  return fmt::format("period {}, {}, {}{}", format_duration(task.period),
                     task.role == Role::kSrt ? "reservation " + format_duration(task.reservation)
                                             : "no reservation",
                     describe_cost(task.cost), nice);
}

std::string describe_misfit(const Task& task) {
  const Cost& cost = task.cost;
  if (task.role == Role::kHog) {
    return "";
  }
  if (cost.mean > task.period) {
    return fmt::format(
        "the mean cost, {}, cannot fit the period, {}, so jobs pile up without end: check the "
        "cost and its unit",
        format_duration(cost.mean), format_duration(task.period));
  }
  if (cost.measured && cost.measured->max() > task.period) {
    return fmt::format("{} of {} cannot fit the period, {}: the longest is {}",
                       cost.measured->count_above(task.period),
                       counted(cost.measured->count(), "cost"), format_duration(task.period),
                       format_duration(cost.measured->max()));
  }
  if (task.role == Role::kSrt && cost.mean > task.reservation) {
    return fmt::format("the mean cost, {}, is more than the reservation, {}",
                       format_duration(cost.mean), format_duration(task.reservation));
  }
  return "";
}

// In CPUs.
struct Load {
  double srt = 0;
  double reserved = 0;
  double ts = 0;
};

Load load_of(const Workload& workload) {
  Load load;
  for (const Task& task : workload.tasks) {
    if (task.role != Role::kHog) {
      (task.role == Role::kSrt ? load.srt : load.ts) += ratio(task.cost.mean, task.period);
      load.reserved += ratio(task.reservation, task.period);
    }
  }
  return load;
}

}  // namespace

std::string describe_mix(const Workload& workload) {
  std::vector<std::string> parts;
  const auto add = [&](Role role, std::string_view noun, std::string_view rest) {
    if (const auto count = std::ranges::count(workload.tasks, role, &Task::role)) {
      parts.push_back(counted(count, noun).append(rest));
    }
  };
  add(Role::kSrt, "task", " with deadlines");
  add(Role::kTs, "task", " with short jobs");
  add(Role::kHog, "CPU hog", "");
  if (parts.size() < 2) {
    return parts.empty() ? "no tasks" : parts.front();
  }
  return fmt::format("{} and {}", fmt::join(parts.begin(), parts.end() - 1, ", "), parts.back());
}

std::string describe_load(const Workload& workload) {
  const Load load = load_of(workload);
  std::vector<std::string> sentences;
  if (load.srt > 0) {
    sentences.push_back(
        fmt::format("Jobs with deadlines need {} of a CPU on average, and {} is reserved for them.",
                    format_percent(load.srt), format_percent(load.reserved)));
  }
  if (load.ts > 0) {
    sentences.push_back(fmt::format("Short jobs need {} of a CPU.", format_percent(load.ts)));
  }
  if (std::ranges::count(workload.tasks, Role::kHog, &Task::role) > 0) {
    sentences.emplace_back("Hogs never sleep, and take what they are given.");
  }
  return fmt::format("{}", fmt::join(sentences, " "));
}

std::vector<std::string> describe_tasks(const Workload& workload) {
  return list_kinds(workload, "  ", describe_task);
}

std::vector<std::string> check_fit(const Workload& workload, int cpus) {
  std::vector<std::string> warnings = list_kinds(workload, "warning: ", describe_misfit);
  // A recipe's costs are rounded, so a full load may come out a hair above.
  if (const Load load = load_of(workload); load.srt + load.ts > cpus * 1.0001) {
    warnings.push_back(
        fmt::format("warning: the jobs need {:.2f} CPUs of {}, so response times grow for as long "
                    "as the run lasts",
                    load.srt + load.ts, cpus));
  }
  return warnings;
}

}  // namespace sps::lab
