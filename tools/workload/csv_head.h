// SPDX-License-Identifier: GPL-2.0
// The first rows of a CSV file, from which its form is judged.
#pragma once

#include <array>

#include "workload/csv.h"

namespace sps::lab {

// The comma goes last, since it also turns up inside numbers.
inline constexpr std::array kDelimiters{'\t', ';', '|', ','};

// Up to kHeadRows rows that are not empty.
std::vector<CsvRow> head_of(std::string_view text, char delimiter);

bool has_time(const CsvRow& row);

// As has_time(), but false for a comment.
bool has_figures(const CsvRow& row);

// One of kDelimiters, or kBlanks, or kNoDelimiter.
char guess_delimiter(std::string_view text, bool several_columns);

}  // namespace sps::lab
