// SPDX-License-Identifier: GPL-2.0
// Measured execution times, from one column of a CSV file.
#pragma once

#include <utility>

#include "model/duration.h"
#include "workload/csv.h"

namespace sps::lab {

inline constexpr std::size_t kCsvLimitMib = 64;
inline constexpr Duration kMaxCost = std::chrono::hours(1);

// What is not set here is taken from the file, unless the file leaves it in doubt.
struct TimesQuery {
  CsvColumn column{};
  std::optional<Duration> unit{};
  std::optional<char> decimal{};
  std::vector<std::pair<std::string, std::string>> where{};  // columns, and the value of each
};

struct Times {
  std::vector<Duration> values;  // never empty
  std::string account;           // of the rows that were used and skipped
};

// `text` is decoded. Throws Error with `file`, the line and the cause.
Times read_times(std::string_view text, std::string_view file, const TimesQuery& query);

}  // namespace sps::lab
