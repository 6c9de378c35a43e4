// SPDX-License-Identifier: GPL-2.0
#include "sim/reproduction.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>

#include "model/text.h"

namespace sps::lab {
namespace {

constexpr std::string_view kTitle = "The dissertation's experiments, run again";

// A ratio to a figure of one printed digit would say nothing.
std::string ratio_text(const Figure& simulated, const Figure& published) {
  return published.value() < 0.001 ? "-"
                                   : fmt::format("{:.2f}", simulated.value() / published.value());
}

std::vector<Series> series_of_policies(std::size_t count) {
  std::vector<Series> series;
  for (const Policy policy : std::span(kPolicies).first(count)) {
    series.push_back({std::string(name_of(policy)), {}});
  }
  return series;
}

}  // namespace

Reproduction::Reproduction(std::vector<Study> studies, Experiment experiment)
    : studies_(std::move(studies)) {
  std::vector<WorkloadSource> sources;
  for (const Study& study : studies_) {
    for (const Case& one : study.cases) {
      if (std::ranges::count(task_sets_, one.tasks) == 0) {
        task_sets_.push_back(one.tasks);
        sources.push_back(source_of(one.tasks.recipe()));
      }
    }
  }
  experiment.policies.assign(kPolicies.begin(), kPolicies.end());
  experiment.settings.cap = kMaxCap;
  reports_ = conduct(experiment, sources);
}

std::vector<Reproduction::Row> Reproduction::rows_of(const Study& study) const {
  std::vector<Row> rows;
  for (const Case& one : study.cases) {
    const Report& report = reports_[std::ranges::find(task_sets_, one.tasks) - task_sets_.begin()];
    const auto add = [&](std::string_view key) {
      Row& row = rows.emplace_back(Row{&one, report.title, {}, {}});
      for (const Contender& contender : report.contenders) {
        row.simulated.push_back(*find_figure(figures_of(contender), key));
      }
      if (const auto found = std::ranges::find(one.published, key, &Published::key);
          found != one.published.end()) {
        for (const double value : found->values) {
          Figure& figure = row.published.emplace_back(row.simulated.front());
          figure.values = {figure.kind == Figure::kPercent ? value / 100 : value};
        }
      }
    };
    if (study.is_sweep()) {
      add(study.key);
    } else {
      std::ranges::for_each(one.published, add, &Published::key);
    }
  }
  return rows;
}

std::string Reproduction::table_of(const Study& study) const {
  std::string text;
  Cells cells;
  const std::vector<Row> rows = rows_of(study);
  for (auto row = rows.begin(); row != rows.end(); ++row) {
    const std::string& label = row->simulated.front().label;
    if (cells.empty()) {
      text += fmt::format("\n{}\n{}\n", study.title, study.is_sweep() ? label : row->workload);
      cells.push_back({std::string(study.axis), ""});
      for (const Policy policy : kPolicies) {
        cells.back().emplace_back(name_of(policy));
      }
    }
    Cells lines{{study.is_sweep() ? fmt::format("{}", row->of->x) : label, "simulator"},
                {"", "published"},
                {"", "ratio"}};
    for (std::size_t policy = 0; policy < row->simulated.size(); ++policy) {
      lines[0].push_back(row->simulated[policy].text());
      if (policy < row->published.size()) {
        lines[1].push_back(row->published[policy].text());
        lines[2].push_back(ratio_text(row->simulated[policy], row->published[policy]));
      }
    }
    const bool is_mean = row->simulated.front().kind == Figure::kDecimal;
    lines.resize(row->published.empty() ? 1 : is_mean ? 3 : 2);
    cells.insert(cells.end(), lines.begin(), lines.end());
    if (row + 1 == rows.end() || (!study.is_sweep() && row[1].of != row->of)) {
      text += format_table(std::exchange(cells, {}), 2);
    }
  }
  return text;
}

std::string Reproduction::to_text() const {
  std::string text =
      fmt::format("{}. Its SPS is sps-classic.\n{}\n", kTitle, provenance(reports_.front()));
  for (const Study& study : studies_) {
    text += table_of(study);
  }
  return text;
}

std::string Reproduction::to_json() const {
  using Json = nlohmann::ordered_json;
  const Report& first = reports_.front();
  Json json{{"version", kReportVersion}, {"source", name_of(first.source)}, {"seeds", first.seeds}};
  for (const auto& [name, value] : first.settings) {
    json["settings"][name] = value;
  }
  for (const Study& study : studies_) {
    for (const Row& row : rows_of(study)) {
      for (std::size_t policy = 0; policy < row.simulated.size(); ++policy) {
        const Figure& figure = row.simulated[policy];
        json["results"].push_back(
            {{"study", study.name},
             {"workload", row.workload},
             {"policy", name_of(kPolicies.at(policy))},
             {"figure", figure.key},
             {"simulated", figure.value()},
             {"sd", figure.spread()},
             {"published",
              policy < row.published.size() ? Json(row.published[policy].value()) : Json()}});
      }
    }
  }
  return json.dump(2) + "\n";
}

Chart Reproduction::agreement_chart() const {
  Chart chart{"agreement",
              "Mean scaled TS response in the tables",
              "A dot for each task set and policy. On the line, the two figures agree.",
              Chart::kDots,
              {"published", true},
              {"simulator", true},
              series_of_policies(Published().values.size())};
  std::vector<double> published;
  for (const Study& study : studies_) {
    for (const Row& row : rows_of(study)) {
      if (study.is_sweep() || row.simulated.front().key != "ts_mean_scaled") {
        continue;
      }
      for (std::size_t policy = 0; policy < row.published.size(); ++policy) {
        published.push_back(row.published[policy].value());
        chart.series[policy].points.push_back({published.back(), row.simulated[policy].value()});
      }
    }
  }
  if (published.empty()) {
    return {};
  }
  const auto [least, most] = std::ranges::minmax(published);
  chart.series.push_back({"equal", {{least / 2, least / 2}, {most * 2, most * 2}}, true});
  return chart;
}

Chart Reproduction::sweep_chart(const Study& study) const {
  const std::vector<Row> rows = rows_of(study);
  const Figure& figure = rows.front().simulated.front();
  Chart chart{fmt::format("sweep:{}", study.name),
              std::string(study.title),
              "",
              Chart::kMarkedLines,
              {std::string(study.axis)},
              {figure.label, figure.kind == Figure::kDecimal},
              series_of_policies(kPolicies.size())};
  for (const Row& row : rows) {
    for (std::size_t policy = 0; policy < row.simulated.size(); ++policy) {
      chart.series[policy].points.push_back({row.of->x, row.simulated[policy].value()});
    }
  }
  return chart;
}

Report Reproduction::to_report() const {
  Report report{.title = std::string(kTitle),
                .settings = reports_.front().settings,
                .seeds = reports_.front().seeds,
                .charts = {agreement_chart()}};
  report.preface.load =
      "The simulator ran the task sets of the dissertation on Stochastic Processor Sharing, whose "
      "own policy is called sps-classic here.";
  for (const Study& study : studies_) {
    if (study.is_sweep()) {
      report.charts.push_back(sweep_chart(study));
    }
  }
  return report;
}

}  // namespace sps::lab
