// SPDX-License-Identifier: GPL-2.0
#include "workload/preface.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/reservation.h"
#include "workload/description.h"
#include "workload/options.h"

namespace sps::lab {
namespace {

// To three digits, so that it can be typed.
Duration round_up(Duration time) {
  Duration step(1);
  while (time >= 1000 * step) {
    step *= 10;
  }
  return std::max((time + step - Duration(1)) / step * step, kMinReservation);
}

// The reservations that would cover all of a task's jobs, and 99% of them.
struct Need {
  const Task* task;
  Duration all;
  Duration most;
};

Need need_of(const Workload& workload, std::size_t index, Duration duration) {
  JobStream stream(workload, index);
  std::vector<Duration> costs;
  for (Job job = stream.next(); costs.empty() || job.release < duration; job = stream.next()) {
    costs.push_back(job.cost);
  }
  return {&workload.tasks[index], round_up(std::ranges::max(costs)), round_up(p99_of(costs))};
}

std::string recommend(std::string_view all, std::string_view of_what, std::string_view now,
                      std::string_view most) {
  return fmt::format("Reserving {} {} (now {}) would cover every job{}.", all, of_what, now,
                     most == all ? "" : fmt::format(", and {} would cover 99% of them", most));
}

std::string advise_one(const Need& need, double cap) {
  const Task& task = *need.task;
  if (ratio(need.all, task.period) > cap) {
    return fmt::format(
        "No reservation would cover every job of {}: the longest needs {}, 99% need {} or less, "
        "and at most {} in every {} can be reserved.",
        task.name, format_duration(need.all), format_duration(need.most),
        format_duration(scale(task.period, cap)), format_duration(task.period));
  }
  return recommend(format_duration(need.all), "in every " + format_duration(task.period),
                   format_duration(task.reservation), format_duration(need.most));
}

}  // namespace

std::string advise_reservation(const Workload& workload, Duration duration, Capacity capacity) {
  const auto count = std::ranges::count(workload.tasks, Role::kSrt, &Task::role);
  double all = 0;
  double most = 0;
  double now = 0;
  for (std::size_t index = 0; index < workload.tasks.size(); ++index) {
    if (const Task& task = workload.tasks[index]; task.role == Role::kSrt) {
      const Need need = need_of(workload, index, duration);
      if (count == 1 || ratio(need.all, task.period) > capacity.cap) {
        return advise_one(need, capacity.cap);
      }
      all += ratio(need.all, task.period);
      most += ratio(need.most, task.period);
      now += ratio(task.reservation, task.period);
    }
  }
  if (const double room = capacity.cpus * capacity.cap; all > room) {
    return fmt::format(
        "No reservations would cover every job: that takes {} of a CPU (now {}), 99% of them take "
        "{}, and at most {} can be reserved.",
        format_percent(all), format_percent(now), format_percent(most), format_percent(room));
  }
  return count == 0 ? ""
                    : recommend(format_percent(all), "of a CPU in all", format_percent(now),
                                format_percent(most));
}

Preface preface_of(const WorkloadSource& source, std::span<const std::uint64_t> seeds,
                   Duration duration, Capacity capacity) {
  const Workload workload = source.make(seeds.front());
  const std::string mix = describe_mix(workload);
  Preface preface{.heading = source.name == "custom" ? mix : source.name + ": " + mix,
                  .advice = advise_reservation(workload, duration, capacity),
                  .load = describe_load(workload),
                  .notes = source.notes};
  if (seeds.size() > 1 && !preface.advice.empty()) {
    preface.advice += fmt::format(" That is for the jobs of seed {}.", seeds.front());
  }
  return preface;
}

}  // namespace sps::lab
