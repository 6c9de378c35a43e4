// SPDX-License-Identifier: GPL-2.0
// Measured execution times, from one column of a CSV file.
#pragma once

#include "workload/cost.h"
#include "workload/csv_layout.h"

namespace sps::lab {

inline constexpr std::size_t kCsvLimitMib = 64;

// Selects the rows that have `text` in `column`, or `number` however it is written.
struct RowFilter {
  std::string column;
  std::string text;
  std::optional<double> number{};

  bool operator==(const RowFilter&) const = default;
};

// What is not set here is taken from the file, unless the file leaves it in doubt.
struct TimesQuery {
  CsvColumn column{};
  std::optional<Duration> unit{};
  std::optional<char> decimal{};
  std::vector<RowFilter> where{};
  bool differences = false;           // the column is a clock, and a job lasts from row to row
  std::optional<CsvColumn> counts{};  // of a histogram: how many jobs took each time
  bool no_histogram = false;          // whatever it looks like

  bool operator==(const TimesQuery&) const = default;
};

struct Times {
  std::shared_ptr<const Samples> samples;
  std::string account;                // of the rows that were used and skipped
  std::vector<std::string> warnings;  // of what may have been misread
  bool rising;                        // as a clock does
};

// `text` is decoded. Throws Error with `file`, the line and the cause.
Times read_times(std::string_view text, std::string_view file, const TimesQuery& query);

}  // namespace sps::lab
