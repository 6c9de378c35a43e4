// SPDX-License-Identifier: GPL-2.0
// Finding the table among the rows of a CSV file.
#pragma once

#include <optional>

#include "model/duration.h"
#include "workload/csv.h"

namespace sps::lab {

// Which column is wanted. With neither a name nor a number, the file must have only one.
struct CsvColumn {
  std::string name{};
  std::size_t number = 0;  // from 1
  std::optional<char> delimiter{};
  bool among_others = false;  // the table is known to have more columns

  bool operator==(const CsvColumn&) const = default;
};

struct CsvLayout {
  char delimiter = kNoDelimiter;
  CsvRow header{};                 // no cells if there is none
  std::size_t first_line = 1;      // of the data
  std::size_t index = 0;           // of the wanted column
  std::optional<Duration> unit{};  // of that column, if a row describes it
};

// Throws Error, naming `file`, if the column is missing or the layout is ambiguous.
CsvLayout find_layout(std::string_view text, std::string_view file, const CsvColumn& column);

// The index of the column `name`. Throws Error unless `header` has exactly one such.
std::size_t find_column(const CsvRow& header, std::string_view file, std::string_view name);

}  // namespace sps::lab
