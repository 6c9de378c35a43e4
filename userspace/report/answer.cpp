// SPDX-License-Identifier: GPL-2.0
// A report's result in a sentence.
#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "model/text.h"
#include "report/report.h"

namespace sps::lab {
namespace {

// To about three digits.
std::string in_milliseconds(double ms) {
  return fmt::format("{:.{}f}ms", ms, ms >= 100 ? 0 : ms >= 10 ? 1 : ms >= 1 ? 2 : 3);
}

std::string in_milliseconds(Duration time) {
  return in_milliseconds(ratio(time, std::chrono::milliseconds(1)));
}

std::string tell_deadlines(std::uint64_t jobs, std::uint64_t misses) {
  if (misses == 0) {
    return fmt::format("every deadline holds ({})", counted(jobs, "job"));
  }
  const double percent = 100.0 * static_cast<double>(misses) / static_cast<double>(jobs);
  return fmt::format("{} of {} {} missed ({:.3g}%)", misses, counted(jobs, "deadline"),
                     misses == 1 ? "is" : "are", percent);
}

// As in the table, counts are sums over the seeds, and times are means.
Summary pool_runs(const Contender& contender) {
  Summary all;
  const auto seeds = std::ssize(contender.runs);
  for (const Summary& run : contender.runs) {
    all.srt_jobs += run.srt_jobs;
    all.misses += run.misses;
    all.ts_jobs += run.ts_jobs;
    all.ts_mean += run.ts_mean / seeds;
    all.ts_p99 += run.ts_p99 / seeds;
    all.ts_cost += run.ts_cost / seeds;
  }
  return all;
}

// A recording has no short jobs, and does not know the reservations.
std::string tell_recording(const Report& report) {
  constexpr std::size_t kMostGroups = 3;
  std::vector<std::pair<std::uint64_t, const Contender*>> groups;  // each with its misses
  std::uint64_t jobs = 0;
  std::uint64_t misses = 0;
  for (const Contender& group : report.contenders) {
    if (!group.jobs.empty()) {
      jobs += group.jobs.size();
      misses +=
          groups.emplace_back(std::ranges::count_if(group.jobs, &JobRecord::missed), &group).first;
    }
  }
  if (groups.empty()) {
    return "";
  }
  std::ranges::sort(groups, [](auto& a, auto& b) {
    return std::tie(b.first, a.second) < std::tie(a.first, b.second);
  });
  groups.resize(std::min(groups.size(), kMostGroups));
  std::string text = fmt::format("In this recording, {}.", tell_deadlines(jobs, misses));
  for (const auto& [missed, group] : groups) {
    const JobRecord longest = std::ranges::max(group->jobs, {}, &JobRecord::execution);
    text += fmt::format(" A reservation must be at least {} to cover every job of {}.",
                        in_milliseconds(longest.execution), group->name);
  }
  return text;
}

}  // namespace

std::string answer_of(const Contender& contender) {
  const Summary all = pool_runs(contender);
  std::string clauses = all.srt_jobs > 0 ? tell_deadlines(all.srt_jobs, all.misses) : "";
  if (all.ts_jobs > 0) {
    clauses += fmt::format("{}short jobs take {} on average for {} of work, with 99% done in {}",
                           clauses.empty() ? "" : ", and ", in_milliseconds(all.ts_mean),
                           in_milliseconds(all.ts_cost), in_milliseconds(all.ts_p99));
  }
  return clauses.empty() ? "" : fmt::format("Under {}, {}.", contender.name, clauses);
}

std::string answer_of(const Report& report) {
  const std::vector<Contender>& all = report.contenders;
  if (all.empty() || all.back().runs.empty()) {
    return tell_recording(report);
  }
  for (const char* ours : {"sps", "sps-run"}) {
    if (const auto found = std::ranges::find(all, ours, &Contender::name); found != all.end()) {
      return answer_of(*found);
    }
  }
  return answer_of(all.back());
}

}  // namespace sps::lab
