// SPDX-License-Identifier: GPL-2.0
#include <algorithm>
#include <csignal>

#include "control/calls.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "kernel/cgroup.h"
#include "kernel/clock.h"
#include "kernel/event_loop.h"
#include "report/output_file.h"
#include "report/report.h"

namespace sps {
namespace {

constexpr int kCsvVersion = 2;
constexpr Duration kPoll = std::chrono::milliseconds(200);
// sps-sim reads up to 64 MiB.
constexpr std::size_t kMaxJobs = 500'000;

// Groups by name: those at or below some cgroups.
class Choice {
 public:
  explicit Choice(const std::vector<std::string>& cgroups) {
    const GroupList list = ask_list();
    for (const std::string& cgroup : cgroups) {
      prefixes_.push_back(prefix_for(Cgroup::find(cgroup), list));
    }
  }

  [[nodiscard]] bool includes(const std::string& name) const {
    return prefixes_.empty() ||
           std::ranges::any_of(prefixes_, [&](auto& prefix) { return has(prefix, name); });
  }

 private:
  static std::string with_slash(const std::string& name) { return name == "/" ? name : name + "/"; }

  // The agent may be in another cgroup namespace. So take its name for some group at or below
  // `cgroup`, and cut off the part that lies below.
  static std::string prefix_for(const Cgroup& cgroup, const GroupList& list) {
    const auto listed = [&](const Cgroup& candidate) {
      return std::ranges::find(list.groups, candidate.id(), &GroupState::cgroup_id);
    };
    const auto tagged =
        cgroup.search([&](const Cgroup& below) { return listed(below) != list.groups.end(); });
    if (!tagged) {
      fail("{} is not tagged, nor is anything below it: `spsctl list` shows what is",
           cgroup.name());
    }
    const std::string name = listed(*tagged)->cgroup + "/";
    const std::size_t below = with_slash(tagged->name()).size() - with_slash(cgroup.name()).size();
    return below < name.size() ? name.substr(0, name.size() - below) : "/";
  }

  static bool has(const std::string& prefix, const std::string& name) {
    return (name + "/").starts_with(prefix);
  }

  std::vector<std::string> prefixes_;
};

struct Recording {
  AgentState agent;  // at the end
  Duration elapsed{};
  std::vector<JobState> jobs{};
  std::uint64_t lost = 0;
  std::string cut_short{};  // why, or ""
};

void collect(const Choice& choice, Duration duration, Recording& recording) {
  const Fd signals = catch_signals({SIGINT, SIGTERM, SIGHUP});
  const AgentState first = recording.agent;
  const Duration start = read_clock();
  JobBatch batch = ask_jobs(std::nullopt);
  for (bool stopped = false; !stopped && recording.elapsed < duration;) {
    stopped = wait_for_signal(signals.get(), std::min(kPoll, duration - recording.elapsed)) != 0;
    recording.elapsed = read_clock() - start;
    // Only up to the present, or a reader that is slower than the jobs would never stop.
    for (const std::uint64_t end = ask_jobs(std::nullopt).next; batch.next < end;) {
      batch = ask_jobs(batch.next);
      recording.lost += batch.skipped;
      std::ranges::copy_if(batch.jobs, std::back_inserter(recording.jobs),
                           [&](const JobState& job) { return choice.includes(job.cgroup); });
    }
    if (recording.jobs.size() >= kMaxJobs) {
      fail("it has reached the limit of {} jobs; name fewer cgroups", kMaxJobs);
    }
  }
  recording.agent = ask_status();
  if (!recording.agent.continues(first)) {
    fail("the scheduler was loaded anew");
  }
  recording.lost += recording.agent.lost_events - first.lost_events;
}

// A name begins with a slash, so no spreadsheet takes it for a formula.
std::string csv_cell(const std::string& name) {
  std::string cell;
  for (const char c : printable(name)) {
    cell.append(c == '"' ? 2 : 1, c);
  }
  return cell.find_first_of("\",; ") == std::string::npos ? cell : '"' + cell + '"';
}

std::string csv_of(const Recording& recording) {
  std::string csv = fmt::format(
      "# spsctl record version {}\n"
      "cgroup,release_ns,response_ns,execution_ns,guaranteed_ns,missed,overran,loop\n",
      kCsvVersion);
  for (const JobState& job : recording.jobs) {
    csv += fmt::format("{},{},{},{},{},{},{:d},{}\n", csv_cell(job.cgroup), job.release.count(),
                       job.response.count(), job.execution.count(), job.guaranteed.count(),
                       job.missed     ? "1"
                       : job.doubtful ? ""
                                      : "0",
                       job.overran, job.loop);
  }
  return csv;
}

lab::Learnt learnt_by(const CpuState& cpu) {
  lab::Learnt learnt{.util = cpu.util};
  std::copy_n(cpu.tail.begin(), std::min(cpu.tail.size(), kBins), learnt.tail.begin());
  for (std::size_t step = 0; step < SPS_TABLE_STEPS; ++step) {
    learnt.table.steps[step].share = static_cast<u32>(cpu.table.at(step) * SPS_ONE);
  }
  return learnt;
}

lab::Report report_of(const Recording& recording) {
  lab::Report report{.title = "scx_sps: recorded jobs",
                     .source = lab::Source::kLiveSystem,
                     .settings = {{"policy", recording.agent.policy},
                                  {"quantum", format_duration(recording.agent.quantum)},
                                  {"CPUs", std::to_string(recording.agent.cpus.size())},
                                  {"duration", format_duration(recording.elapsed)},
                                  {"jobs lost", std::to_string(recording.lost)}}};
  std::map<std::string, std::vector<lab::JobRecord>> by_group;
  for (const JobState& job : recording.jobs) {
    if (!job.doubtful) {
      by_group[job.loop == 0 ? job.cgroup : fmt::format("{}, loop {}", job.cgroup, job.loop)]
          .push_back({job.release, job.response, job.execution, job.guaranteed, job.missed});
    }
  }
  for (auto& [name, jobs] : by_group) {
    report.contenders.push_back({.name = name, .jobs = std::move(jobs)});
  }
  for (const CpuState& cpu : recording.agent.cpus) {
    if (!cpu.table.empty()) {
      report.contenders.push_back(
          {.name = fmt::format("CPU {}", cpu.cpu), .learnt = learnt_by(cpu)});
    }
  }
  return report;
}

}  // namespace

void record(const RecordOptions& options) {
  if (options.csv == "-" && options.html == "-") {
    fail("only one of --csv and --html can be printed: give the other a file");
  }
  lab::check_apart({{options.csv.value_or("-"), options.html.value_or("-")}});
  std::optional<lab::OutputFile> csv;
  std::optional<lab::OutputFile> html;
  if (options.csv || !options.html) {
    csv.emplace(options.csv.value_or("-"));
  }
  if (options.html) {
    html.emplace(*options.html);
  }
  const Choice choice(options.cgroups);
  Recording recording{ask_status()};
  try {
    collect(choice, options.duration, recording);
  } catch (const Error& error) {
    if (recording.jobs.empty()) {
      throw;
    }
    recording.cut_short = error.what();
  }
  if (recording.jobs.empty()) {
    fail("no job ended in {}: see with `spsctl list` that a tagged program is running",
         format_duration(std::chrono::floor<std::chrono::milliseconds>(recording.elapsed)));
  }
  std::vector<lab::Output> outputs;
  if (csv) {
    outputs.push_back({*csv, csv_of(recording)});
  }
  if (html) {
    outputs.push_back({*html, lab::to_html(report_of(recording))});
  }
  lab::write_all(outputs);
  remark("recorded {} jobs, of which {} missed", recording.jobs.size(),
         std::ranges::count_if(recording.jobs, &JobState::missed));
  if (const auto doubtful = std::ranges::count_if(recording.jobs, &JobState::doubtful)) {
    remark("warning: {} more may have missed, as it is not clear where they ended", doubtful);
  }
  if (recording.lost > 0) {
    remark("warning: up to {} more came too fast to be recorded", recording.lost);
  }
  if (!recording.cut_short.empty()) {
    fail("the recording was saved, but ended early: {}", recording.cut_short);
  }
}

}  // namespace sps
