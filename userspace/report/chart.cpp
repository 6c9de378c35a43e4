// SPDX-License-Identifier: GPL-2.0
// Which pictures a report has.
#include "report/chart.h"

#include <algorithm>
#include <functional>

#include "report/report.h"

namespace sps::lab {
namespace {

using namespace std::chrono_literals;

// More dots than this make a page slow, and show no more.
constexpr std::size_t kMaxDots = 4000;

const Axis kPhase{"phase: 0 at a job's release, 1 at its deadline"};
const Axis kTime{"time (ms)"};

// `heights` as equal steps from 0 to `width`.
Points staircase(const std::vector<double>& heights, double width) {
  Points points;
  for (std::size_t i = 0; i <= heights.size(); ++i) {
    points.push_back({width * static_cast<double>(i) / static_cast<double>(heights.size()),
                      heights[std::min(i, heights.size() - 1)]});
  }
  return points;
}

std::vector<double> shares_of(const sps_table& table) {
  std::vector<double> shares;
  for (const sps_step& step : table.steps) {
    shares.push_back(static_cast<double>(step.share) / SPS_ONE);
  }
  return shares;
}

// g, times the chance that there is still work to do.
std::vector<double> expected_shares(const Learnt& learnt) {
  std::vector<double> shares = shares_of(learnt.table);
  double work = 0;
  for (double& share : shares) {
    const double bin = work < learnt.util ? work / learnt.util * kBins : kBins;
    work += share / SPS_TABLE_STEPS;
    share *= bin < kBins ? learnt.tail.at(static_cast<std::size_t>(bin)) : 0;
  }
  return shares;
}

Points histogram(const Tail& tail, double util) {
  std::vector<double> weights;
  double above = 1;
  for (const double probability : tail) {
    weights.push_back(std::max(0.0, std::exchange(above, probability) - probability));
  }
  weights.back() += above;
  return staircase(weights, util);
}

Points phi(const std::vector<Summary>& runs, Spread Summary::*spread) {
  Points points;
  for (std::size_t i = 0; i < kPhiAt.size(); ++i) {
    double sum = 0;
    for (const Summary& run : runs) {
      sum += (run.*spread).phi[i];
    }
    points.push_back({kPhiAt[i], sum / static_cast<double>(runs.size())});
  }
  return points;
}

Points allocation(const std::vector<Stretch>& timeline) {
  Points points{{ratio(timeline.front().start, 1ms), 0}};
  for (const Stretch& stretch : timeline) {
    double cpus = 0;
    for (std::size_t use = Stretch::kOverrun; use < Stretch::kUses; ++use) {
      cpus += stretch.cpus[use];
    }
    const double given = cpus * ratio(stretch.end - stretch.start, 1ms);
    points.push_back({ratio(stretch.end, 1ms), points.back()[1] + given});
  }
  return points;
}

// An even sample of the jobs, and one of the misses.
Points dots(const std::vector<JobRecord>& jobs, Duration JobRecord::*time, Duration origin) {
  const auto misses = static_cast<std::size_t>(std::ranges::count_if(jobs, &JobRecord::missed));
  const std::array stride{jobs.size() / kMaxDots + 1, misses / kMaxDots + 1};
  std::array<std::size_t, 2> seen{};
  Points points;
  for (const JobRecord& job : jobs) {
    if (seen[job.missed ? 1 : 0]++ % stride[job.missed ? 1 : 0] == 0) {
      points.push_back({ratio(job.release - origin, 1s), ratio(job.*time, 1ms)});
    }
  }
  return points;
}

using Who = const Contender&;

// `chart` with a series for each contender that has points to give.
Chart compare(const Report& report, Chart chart, const std::function<Points(Who)>& points_of) {
  for (Who who : report.contenders) {
    if (Points points = points_of(who); !points.empty()) {
      chart.series.push_back({who.name, std::move(points)});
    }
  }
  return chart;
}

void add_phi_charts(std::vector<Chart>& charts, const Report& report) {
  const Axis x{"x, in periods", true};
  const Axis y{"Φ(x)", true};
  const auto add = [&](Chart chart, std::uint64_t Summary::*jobs, Spread Summary::*spread) {
    charts.push_back(compare(report, std::move(chart), [&](Who who) {
      return std::ranges::any_of(who.runs, jobs) ? phi(who.runs, spread) : Points();
    }));
  };
  add({"ts-phi", "How long short jobs take",
       "The fraction of TS jobs that took over x periods. Lower is better.", Chart::kLines, x, y},
      &Summary::ts_jobs, &Summary::ts_response);
  add({"overrun-phi", "How late the late jobs are",
       "The fraction of SRT jobs that were over x periods late.", Chart::kLines, x, y},
      &Summary::srt_jobs, &Summary::overrun);
}

void add_learnt_charts(std::vector<Chart>& charts, const Report& report) {
  const auto add = [&](Chart chart, Points (*points_of)(const Learnt&)) {
    charts.push_back(compare(report, std::move(chart), [&](Who who) {
      return who.learnt ? points_of(*who.learnt) : Points();
    }));
  };
  const Axis work{"w, in CPUs"};
  add({"chi-histogram",
       "How much of the reservations is needed",
       "The histogram of χ_RT, as the scheduler has learnt it.",
       Chart::kSteps,
       work,
       {"fraction of samples"}},
      [](const Learnt& cpu) { return histogram(cpu.tail, cpu.util); });
  const auto first = std::ranges::find_if(report.contenders,
                                          [](Who who) { return who.learnt && who.learnt->demand; });
  if (first != report.contenders.end()) {
    charts.back().series.push_back(
        {"before discounts", histogram(*first->learnt->demand, first->learnt->util), true});
  }
  add({"chi-tail",
       "The chance that more is needed",
       "How often χ_RT is above w. The curve g is solved from this.",
       Chart::kSteps,
       work,
       {"Pr[χ_RT > w]"}},
      [](const Learnt& cpu) {
        return staircase({cpu.tail.begin(), cpu.tail.end()}, cpu.util);
      });
  add({"g",
       "The share that a job may take, g(x)",
       "The RT share that an unfinished job may have at each phase.",
       Chart::kSteps,
       kPhase,
       {"share of the CPU"}},
      [](const Learnt& cpu) { return staircase(shares_of(cpu.table), 1); });
  add({"expected-share",
       "The share that jobs take on average, E[s]",
       "The mean RT share at each phase: what a short job runs into.",
       Chart::kSteps,
       kPhase,
       {"share of the CPU"}},
      [](const Learnt& cpu) {
        return staircase(cpu.expected.empty() ? expected_shares(cpu) : cpu.expected, 1);
      });
}

void add_job_charts(std::vector<Chart>& charts, const Report& report) {
  Duration origin = Duration::max();
  for (Who who : report.contenders) {
    origin = who.jobs.empty() ? origin : std::min(origin, who.jobs.front().release);
  }
  const auto add = [&](const char* id, const char* title, Duration JobRecord::*time) {
    charts.push_back(compare(report,
                             {id,
                              title,
                              "A dot for each job, or for an even sample of them.",
                              Chart::kDots,
                              {"release (s)"},
                              {"ms"}},
                             [&](Who who) { return dots(who.jobs, time, origin); }));
  };
  add("job-response", "Response times", &JobRecord::response);
  add("job-execution", "Execution times", &JobRecord::execution);
  add("job-guaranteed", "Guaranteed times", &JobRecord::guaranteed);
}

Chart learning_chart(Who who) {
  Chart chart{"learning:" + who.name,
              "How the share is learnt: " + who.name,
              "g follows the samples of χ_RT. Darker is later.",
              Chart::kSteps,
              kPhase,
              {"share of the CPU"}};
  for (const auto& [at, table] : who.learning) {
    chart.series.push_back({"at " + format_duration(at), staircase(shares_of(table), 1)});
  }
  return chart;
}

Chart timeline_chart(Who who) {
  constexpr std::array kNames{"RT", "overrun", "TS", "idle allocation", "batch"};
  Chart chart{"timeline:" + who.name,
              "Who has the CPU: " + who.name,
              "",
              Chart::kStackedSteps,
              kTime,
              {"CPUs"}};
  for (std::size_t use = 0; use < kNames.size() && !who.timeline.empty(); ++use) {
    Series& series = chart.series.emplace_back(Series{kNames[use], {}});
    for (const Stretch& stretch : who.timeline) {
      series.points.push_back({ratio(stretch.start, 1ms), stretch.cpus[use]});
    }
    series.points.push_back({ratio(who.timeline.back().end, 1ms), series.points.back()[1]});
  }
  return chart;
}

}  // namespace

std::vector<Chart> charts_of(const Report& report) {
  std::vector<Chart> charts;
  add_phi_charts(charts, report);
  add_job_charts(charts, report);
  add_learnt_charts(charts, report);
  std::ranges::transform(report.contenders, std::back_inserter(charts), learning_chart);
  charts.push_back(
      compare(report,
              {"allocation",
               "The time left to others, A(t)",
               "The CPU time that RT work has left to others since the chart's start.",
               Chart::kLines,
               kTime,
               {"ms"}},
              [](Who who) { return who.timeline.empty() ? Points() : allocation(who.timeline); }));
  std::ranges::transform(report.contenders, std::back_inserter(charts), timeline_chart);
  charts.insert(charts.end(), report.charts.begin(), report.charts.end());
  std::erase_if(charts, [](const Chart& chart) { return chart.series.empty(); });
  return charts;
}

}  // namespace sps::lab
