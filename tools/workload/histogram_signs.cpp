// SPDX-License-Identifier: GPL-2.0
#include "workload/histogram_signs.h"

#include <algorithm>
#include <array>

#include "model/text.h"
#include "workload/cell.h"

namespace sps::lab {
namespace {

bool names_counts(std::string_view name) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"count", "counts", "frequency", "freq", "samples", "occurrences", "hits"});
  return std::ranges::find(kNames, lower_case(name)) != kNames.end();
}

}  // namespace

HistogramSigns::HistogramSigns(const CsvLayout& layout)
    : index_(layout.index),
      possible_(index_ == 0 || !unit_of_column(layout.header.cell(index_))),
      named_(names_counts(layout.header.cell(std::max<std::size_t>(index_, 1)))) {}

void HistogramSigns::add_title(const CsvRow& row) {
  named_ = named_ || std::ranges::any_of(row.cells, [](const std::string& cell) {
             return lower_case(cell).find("histogram") != std::string::npos;
           });
}

void HistogramSigns::add_data(const CsvRow& row) {
  if (!possible_) {
    return;
  }
  std::optional<CellTime> bin = parse_time(row.cell(0), '.');
  bin = bin ? bin : parse_time(row.cell(0), ',');
  const auto count = parse_tally(row.cell(std::max<std::size_t>(index_, 1)));
  if (!bin || !count || (rows_ > 0 && bin->number <= bin_)) {
    possible_ = false;
    return;
  }
  ++rows_;
  bin_ = bin->number;
  has_zero_ = has_zero_ || *count == 0;
}

}  // namespace sps::lab
