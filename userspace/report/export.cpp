// SPDX-License-Identifier: GPL-2.0
// The report as JSON, as CSV and as a page.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "model/text.h"
#include "report/report.h"

// Makes the file at `path` the C string `name`. mk/cxx.mk has it depend on them.
#define EMBED(name, path)                                                              \
  asm(".pushsection .rodata\n" #name ":\n.incbin \"" path "\"\n.byte 0\n.popsection"); \
  extern "C" __attribute__((visibility("hidden"))) const char(name)[]

EMBED(sps_page_html, "userspace/report/page.html");
EMBED(sps_glossary_js, "userspace/report/glossary.js");
EMBED(sps_page_js, "userspace/report/page.js");
EMBED(sps_chart_js, SPS_CHART_JS);

namespace sps::lab {
namespace {

using Json = nlohmann::ordered_json;

std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', true, Json::error_handler_t::replace);
}

Json number(const Figure& figure, double value) {
  return figure.kind == Figure::kCount ? Json(std::llround(value)) : Json(value);
}

Json result_of(const Contender& contender, const std::vector<std::uint64_t>& seeds) {
  Json result{{"policy", contender.name}};
  Json spread = Json::object();
  Json runs = Json::array();
  for (std::size_t run = 0; run < std::min(seeds.size(), contender.runs.size()); ++run) {
    runs[run]["seed"] = seeds[run];
  }
  for (const Figure& figure : figures_of(contender)) {
    result[figure.key] = number(figure, figure.value());
    spread[figure.key] = figure.spread();
    for (std::size_t run = 0; run < figure.values.size(); ++run) {
      runs[run][figure.key] = number(figure, figure.values[run]);
    }
  }
  for (std::size_t run = 0; run < contender.runs.size(); ++run) {
    runs[run]["ts_phi"] = contender.runs[run].ts_response.phi;
    runs[run]["overrun_phi"] = contender.runs[run].overrun.phi;
  }
  result["sd"] = spread;
  result["runs"] = runs;
  return result;
}

Json axis_of(const Axis& axis) { return {{"label", axis.label}, {"log", axis.log}}; }

Json chart_of(const Chart& chart) {
  constexpr std::array kStyles{"lines", "markedLines", "steps", "stackedSteps", "dots"};
  Json all = Json::array();
  for (const Series& series : chart.series) {
    Points points = series.points;
    for (auto& [x, y] : points) {
      y = std::round(y * 1e7) / 1e7;  // halves the page
    }
    all.push_back({{"name", series.name}, {"dashed", series.dashed}, {"points", points}});
  }
  return {{"id", chart.id},           {"title", chart.title},
          {"caption", chart.caption}, {"style", kStyles.at(chart.style)},
          {"x", axis_of(chart.x)},    {"y", axis_of(chart.y)},
          {"series", std::move(all)}};
}

// A spreadsheet would run a cell that looks like a formula.
std::string csv_text(std::string_view text) {
  std::string cell =
      fmt::format("{}{}", text.find_first_of("=+-@") == 0 ? "'" : "", printable(text));
  return cell.find_first_of(",;\"") == std::string::npos
             ? cell
             : fmt::format("\"{}\"", replace_all(cell, "\"", "\"\""));
}

}  // namespace

std::string to_json(const Report& report) {
  Json json{
      {"version", kReportVersion},  {"title", report.title}, {"source", name_of(report.source)},
      {"settings", Json::object()}, {"seeds", report.seeds}, {"phi_at", kPhiAt},
      {"results", Json::array()}};
  for (const auto& [name, value] : report.settings) {
    json["settings"][name] = value;
  }
  for (const auto& [name, value] : report.machine) {
    json["machine"][name] = value;
  }
  for (const Contender& contender : report.contenders) {
    json["results"].push_back(result_of(contender, report.seeds));
  }
  return dump(json, 2) + "\n";
}

std::string to_csv(const Report& report) {
  std::string csv = "version,source,data,series,x,y\n";
  const auto add = [&](std::string_view data, std::string_view series, auto x, double y) {
    csv += fmt::format("{},{},{},{},{},{:.9g}\n", kReportVersion, name_of(report.source),
                       csv_text(data), csv_text(series), x, y);
  };
  for (const Contender& contender : report.contenders) {
    for (const Figure& figure : figures_of(contender)) {
      for (std::size_t run = 0; run < figure.values.size() && figure.applies; ++run) {
        add(figure.key, contender.name,
            run < report.seeds.size() ? std::to_string(report.seeds[run]) : "", figure.values[run]);
      }
    }
  }
  for (const Chart& chart : charts_of(report)) {
    for (const Series& series : chart.series) {
      for (const auto& [x, y] : series.points) {
        add(chart.id, series.name, fmt::format("{:.12g}", x), y);
      }
    }
  }
  return csv;
}

std::string to_html(const Report& report) {
  const Preface& preface = report.preface;
  Json data{{"title", preface.heading.empty() ? report.title : preface.heading},
            {"answer", answer_of(report)},
            {"advice", preface.advice},
            {"load", preface.load},
            {"notes", preface.notes},
            {"machine", report.machine},
            {"provenance", provenance(report)},
            {"source", name_of(report.source)},
            {"table", summary_cells(report)},
            {"charts", Json::array()}};
  for (const Chart& chart : charts_of(report)) {
    data["charts"].push_back(chart_of(chart));
  }
  // Users' text is only in the data, where no '<' is left to end the element.
  return fmt::format(
      "{}<script id=\"data\" type=\"application/json\">{}</script>\n"
      "<script>{}</script>\n<script>\n{}{}</script>\n",
      static_cast<const char*>(sps_page_html), replace_all(dump(data, -1), "<", "\\u003c"),
      static_cast<const char*>(sps_chart_js), static_cast<const char*>(sps_glossary_js),
      static_cast<const char*>(sps_page_js));
}

}  // namespace sps::lab
