// SPDX-License-Identifier: GPL-2.0
#include "workload/summary_rows.h"

#include <algorithm>
#include <cmath>

#include "model/text.h"
#include "workload/cell.h"

namespace sps::lab {
namespace {

struct Label {
  std::string_view words;
  std::string_view statistic;
  bool certain = false;  // at the start of a row, it is no job's name
};

// clang-format off
constexpr auto kLabels = std::to_array<Label>({
    {"total", "sum", true}, {"totals", "sum", true}, {"grand total", "sum", true},
    {"subtotal", "sum", true}, {"sum", "sum", true},
    {"mean", "mean", true}, {"average", "mean", true}, {"avg", "mean", true},
    {"median", "median", true},
    {"min", "min"}, {"minimum", "min"}, {"lowest", "min"}, {"best", "min"},
    {"max", "max"}, {"maximum", "max"}, {"highest", "max"}, {"worst", "max"}, {"peak", "max"},
    {"count", "count"}, {"n", "count"}, {"samples", "count"},
    {"sd", "sd"}, {"std", "sd"}, {"stdev", "sd"}, {"stddev", "sd"}, {"std dev", "sd"},
    {"standard deviation", "sd"}, {"variance", "variance"},
});
// clang-format on

// Up to a colon or a bracket, in lower case.
std::string words_of(std::string_view cell) {
  return lower_case(trim(cell.substr(0, cell.find_first_of(":(["))));
}

const Label* find_label(std::string_view words) {
  const auto* label = std::ranges::find(kLabels, words, &Label::words);
  return label == kLabels.end() ? nullptr : label;
}

// "max" for "max.", "maximum" and "max frame time". Empty if `words` name no statistic.
std::string_view statistic_in(std::string_view words) {
  const Label* label = find_label(words);
  label = label != nullptr ? label : find_label(words.substr(0, words.find_first_of(" ._")));
  return label != nullptr ? label->statistic : "";
}

bool is_percentile(std::string_view words) {
  constexpr auto kUsual = std::to_array<std::string_view>({"p50", "p90", "p95", "p99", "p99.9"});
  return std::ranges::find(kUsual, words) != kUsual.end() ||
         words.find("percentile") != std::string_view::npos;
}

// Jobs may be called "p1", "p2" and so on.
bool is_numbered_p(std::string_view label) {
  return (label.starts_with('p') || label.starts_with('P')) && is_time(label.substr(1));
}

}  // namespace

bool SummaryRows::Moments::give(std::string_view statistic, double number) const {
  // A summary is often rounded.
  const auto is = [&](double value) { return std::abs(number - value) <= value / 100; };
  if (count < 2) {
    return false;
  }
  const double spread = std::max(0.0, squares - sum * sum / count);
  return (statistic == "sum" && is(sum)) || (statistic == "mean" && is(sum / count)) ||
         (statistic == "min" && is(min)) || (statistic == "max" && is(max)) ||
         (statistic == "count" && number == count) ||
         (statistic == "variance" && (is(spread / count) || is(spread / (count - 1)))) ||
         (statistic == "sd" &&
          (is(std::sqrt(spread / count)) || is(std::sqrt(spread / (count - 1)))));
}

// The first cell, other than the time, that sets `row` apart.
std::size_t SummaryRows::label_column(const CsvRow& row, const CsvRow& previous) const {
  std::size_t column = 0;
  while (column < row.cells.size() && (column == index_ || row.cells[column].empty() ||
                                       row.cells[column] == previous.cell(column))) {
    ++column;
  }
  return column;
}

bool SummaryRows::sums_up(const CsvRow& row, const CsvRow& previous) const {
  const std::size_t column = label_column(row, previous);
  const std::string words = words_of(row.cell(column));
  if (!selected_ && (column == 0 || (row.cell(0).empty() && !previous.cell(0).empty()))) {
    const Label* label = find_label(words);
    if ((label != nullptr && (label->certain || is_time(previous.cell(0)))) ||
        (is_percentile(words) && !previous.cells.empty() &&
         !is_numbered_p(previous.cell(column)))) {
      return true;
    }
  }
  const std::string_view statistic = statistic_in(words);
  return !statistic.empty() && !job_names_.contains(statistic) &&
         std::ranges::any_of(moments_, [&](const Moments& moments) {
           const std::optional<CellTime> time = parse_time(row.cell(index_), moments.decimal);
           return time && moments.give(statistic, time->number);
         });
}

void SummaryRows::add_job(const CsvRow& row, const CsvRow& previous) {
  const std::string_view label = row.cell(label_column(row, previous));
  if (const std::string_view statistic = statistic_in(words_of(label)); !statistic.empty()) {
    job_names_.insert(statistic);
    if (!namesake_ && !selected_) {
      namesake_ = {row.line, std::string(label)};
    }
  }
  for (Moments& moments : moments_) {
    if (const std::optional<CellTime> time = parse_time(row.cell(index_), moments.decimal)) {
      ++moments.count;
      moments.sum += time->number;
      moments.squares += time->number * time->number;
      moments.min = std::min(moments.min, time->number);
      moments.max = std::max(moments.max, time->number);
    }
  }
}

}  // namespace sps::lab
