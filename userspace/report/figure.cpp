// SPDX-License-Identifier: GPL-2.0
// Which figures a report has, and how they are set in tables.
#include "report/figure.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "model/text.h"
#include "report/report.h"

namespace sps::lab {
namespace {

// Where the dissertation's tables give Φ.
constexpr std::array kTablePhi{0.1, 0.2, 0.4, 0.8, 1.6};

double phi_at(const Spread& spread, double x) {
  return spread.phi.at(static_cast<std::size_t>(std::ranges::find(kPhiAt, x) - kPhiAt.begin()));
}

void add_run_figures(std::vector<Figure>& figures, const std::vector<Summary>& runs) {
  using Run = const Summary&;
  bool applies = std::ranges::any_of(runs, &Summary::srt_jobs);
  const auto add = [&](std::string key, std::string label, Figure::Kind kind, bool main,
                       const std::function<double(Run)>& measure) {
    figures.push_back({std::move(key), std::move(label), kind, {}, main, applies});
    std::ranges::transform(runs, std::back_inserter(figures.back().values), measure);
  };
  const auto add_phi = [&](std::string_view key, std::string_view label, Spread Summary::*spread) {
    for (const double x : kTablePhi) {
      add(fmt::format("{}_phi_{}", key, x), fmt::format("{} Φ({})", label, x), Figure::kPercent,
          false, [&](Run run) { return phi_at(run.*spread, x); });
    }
  };
  add("srt_jobs", "SRT jobs", Figure::kCount, false, &Summary::srt_jobs);
  add("misses", "SRT misses", Figure::kCount, false, &Summary::misses);
  add("miss_rate", "Miss rate", Figure::kPercent, true, &Summary::miss_rate);
  add("broken", "Broken", Figure::kCount, true, &Summary::broken);
  add("overrun_mean_scaled", "Mean scaled overrun", Figure::kDecimal, false,
      [](Run run) { return run.overrun.mean; });
  add_phi("overrun", "Overrun", &Summary::overrun);

  applies = std::ranges::any_of(runs, &Summary::ts_jobs);
  add("ts_jobs", "TS jobs", Figure::kCount, false, &Summary::ts_jobs);
  add("ts_mean_scaled", "Mean scaled TS response", Figure::kDecimal, true,
      [](Run run) { return run.ts_response.mean; });
  add("ts_p99_scaled", "TS response p99", Figure::kDecimal, true,
      [](Run run) { return run.ts_response.p99; });
  add("ts_mean_ms", "TS response, mean (ms)", Figure::kDecimal, false,
      [](Run run) { return ratio(run.ts_mean, std::chrono::milliseconds(1)); });
  add("ts_p99_ms", "TS response, p99 (ms)", Figure::kDecimal, false,
      [](Run run) { return ratio(run.ts_p99, std::chrono::milliseconds(1)); });
  add_phi("ts", "TS response", &Summary::ts_response);

  applies = std::ranges::any_of(runs, [](Run run) { return run.hog_share > 0; });
  add("hog_share", "Hogs' CPUs", Figure::kDecimal, true, &Summary::hog_share);
}

void add_job_figures(std::vector<Figure>& figures, const std::vector<JobRecord>& jobs) {
  const auto count = static_cast<double>(jobs.size());
  const auto misses = static_cast<double>(std::ranges::count_if(jobs, &JobRecord::missed));
  figures.push_back({"srt_jobs", "SRT jobs", Figure::kCount, {count}});
  figures.push_back({"misses", "SRT misses", Figure::kCount, {misses}});
  figures.push_back({"miss_rate", "Miss rate", Figure::kPercent, {misses / count}});
  for (const auto& [name, time] : {std::pair{"response", &JobRecord::response},
                                   {"execution", &JobRecord::execution},
                                   {"guaranteed", &JobRecord::guaranteed}}) {
    std::vector<double> times;
    times.reserve(jobs.size());
    for (const JobRecord& job : jobs) {
      times.push_back(ratio(job.*time, std::chrono::milliseconds(1)));
    }
    const Spread spread = spread_of(std::move(times));
    for (const auto& [measure, value] : {std::pair{"mean", spread.mean}, {"p99", spread.p99}}) {
      figures.push_back({.key = fmt::format("{}_{}_ms", name, measure),
                         .label = fmt::format("Job {} time, {} (ms)", name, measure),
                         .values = {value},
                         .main = false});
    }
  }
}

// A row for each figure that applies to any contender, under a row of the contenders' names.
Cells tabulate(const Report& report, bool only_main) {
  Cells rows{{""}};
  std::vector<std::vector<Figure>> columns;
  for (const Contender& contender : report.contenders) {
    if (std::vector<Figure> figures = figures_of(contender); !figures.empty()) {
      rows.front().push_back(contender.name);
      columns.push_back(std::move(figures));
    }
  }
  std::vector<Figure> listed;
  for (const auto& column : columns) {
    for (const Figure& figure : column) {
      if (figure.applies && (figure.main || !only_main) && !find_figure(listed, figure.key)) {
        listed.push_back(figure);
      }
    }
  }
  for (const Figure& row : listed) {
    rows.push_back({row.label});
    for (const auto& column : columns) {
      const Figure* figure = find_figure(column, row.key);
      rows.back().push_back(figure != nullptr && figure->applies ? figure->text() : "-");
    }
  }
  return listed.empty() ? Cells() : rows;
}

std::string with_heading(const Report& report, const Cells& cells) {
  return fmt::format("{}\n{}\n\n{}", printable(report.title), printable(provenance(report)),
                     format_table(cells));
}

}  // namespace

double Figure::value() const {
  const double sum = std::accumulate(values.begin(), values.end(), 0.0);
  return kind == kCount || values.empty() ? sum : sum / static_cast<double>(values.size());
}

double Figure::spread() const {
  if (values.size() < 2) {
    return 0;
  }
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double squares = 0;
  for (const double one : values) {
    squares += (one - mean) * (one - mean);
  }
  return std::sqrt(squares / (count - 1));
}

std::string Figure::text() const {
  if (kind == kCount) {
    return fmt::format("{:.0f}", value());
  }
  const bool percent = kind == kPercent;
  const double factor = percent ? 100 : 1;
  const int decimals = percent || value() >= 10 ? 2 : 4;
  const std::string mean = fmt::format("{:.{}f}{}", factor * value(), decimals, percent ? "%" : "");
  return values.size() < 2 ? mean : fmt::format("{} ±{:.{}f}", mean, factor * spread(), decimals);
}

const Figure* find_figure(const std::vector<Figure>& figures, std::string_view key) {
  const auto found = std::ranges::find(figures, key, &Figure::key);
  return found == figures.end() ? nullptr : &*found;
}

std::vector<Figure> figures_of(const Contender& contender) {
  std::vector<Figure> figures;
  if (!contender.runs.empty()) {
    add_run_figures(figures, contender.runs);
  } else if (!contender.jobs.empty()) {
    add_job_figures(figures, contender.jobs);
  }
  figures.insert(figures.end(), contender.extra.begin(), contender.extra.end());
  return figures;
}

std::string_view name_of(Source source) {
  constexpr auto kNames =
      std::to_array<std::string_view>({"simulator", "emulated guest", "hardware", "live system"});
  return kNames.at(static_cast<std::size_t>(source));
}

std::string provenance(const Report& report) {
  std::string line = fmt::format("Source: {}", name_of(report.source));
  for (const auto& [name, value] : report.settings) {
    line += fmt::format(", {} {}", name, value);
  }
  if (report.seeds.size() == 1) {
    line += fmt::format(", seed {}", report.seeds.front());
  } else if (report.seeds.size() > 1) {
    line += fmt::format(", {} seeds (mean ±sd; counts are sums)", report.seeds.size());
  }
  return line;
}

Cells summary_cells(const Report& report) { return tabulate(report, false); }

std::string to_table(const Report& report) { return with_heading(report, summary_cells(report)); }

std::string to_brief_table(const Report& report) {
  Cells turned;
  for (const auto& row : tabulate(report, true)) {
    turned.resize(row.size());
    for (std::size_t column = 0; column < row.size(); ++column) {
      turned[column].push_back(row[column]);
    }
  }
  return with_heading(report, turned);
}

}  // namespace sps::lab
