// SPDX-License-Identifier: GPL-2.0
#include "workload/csv_head.h"

#include <algorithm>

#include "workload/cell.h"

namespace sps::lab {
namespace {

// Whether `delimiter` splits most of the rows that hold figures.
bool splits_figures(std::string_view text, char delimiter) {
  int votes = 0;
  for (const CsvRow& row : head_of(text, delimiter)) {
    if (row.cells.size() > 1) {
      votes += has_time(row) ? 1 : 0;
    } else if (row.cells[0].find_first_of("0123456789") == 0) {
      --votes;
    }
  }
  return votes > 0;
}

// Whether `delimiter` leaves numbers together that blanks would part, as a tab does in "7 840\t12".
bool leaves_numbers_joined(std::string_view text, char delimiter) {
  const std::vector<CsvRow> rows = head_of(text, delimiter);
  const auto last = std::find_if(rows.rbegin(), rows.rend(), has_figures);
  const auto is_numbers = [](const std::string& cell) {
    CsvRow words;
    return CsvReader(cell, kBlanks).next(words) && std::ranges::all_of(words.cells, is_time);
  };
  return last != rows.rend() && std::ranges::all_of(last->cells, is_numbers) &&
         !std::ranges::all_of(last->cells, is_time);
}

// Whether some row of a table has only spaces between its cells, where others have tabs.
bool mixes_tabs_and_spaces(std::string_view text) {
  const std::vector<CsvRow> by_tabs = head_of(text, '\t');
  const std::vector<CsvRow> by_blanks = head_of(text, kBlanks);
  return std::ranges::any_of(by_blanks, [&](const CsvRow& row) {
    if (&row == &by_blanks.front()) {
      return false;  // it may be a title
    }
    const auto same = std::ranges::find(by_tabs, row.line, &CsvRow::line);
    return same != by_tabs.end() && same->width() == 1 && row.width() > 1 &&
           row.width() == by_blanks.back().width() && is_time(row.cell(row.width() - 1));
  });
}

}  // namespace

std::vector<CsvRow> head_of(std::string_view text, char delimiter) {
  std::vector<CsvRow> rows;
  CsvReader reader(text, delimiter);
  for (CsvRow row; rows.size() < kHeadRows && reader.next(row);) {
    if (row.width() > 0 || !row.flaw.empty()) {
      rows.push_back(row);
    }
  }
  return rows;
}

bool has_time(const CsvRow& row) { return std::ranges::any_of(row.cells, is_time); }

bool has_figures(const CsvRow& row) { return has_time(row) && !row.cell(0).starts_with('#'); }

// Blanks are the last resort, since "1 009" is one number unless several columns are expected.
char guess_delimiter(std::string_view text, bool several_columns) {
  for (const char delimiter : kDelimiters) {
    if (splits_figures(text, delimiter)) {
      const bool mixed = delimiter == '\t' && mixes_tabs_and_spaces(text);
      return mixed || leaves_numbers_joined(text, delimiter) ? kBlanks : delimiter;
    }
  }
  const bool may_split =
      several_columns || std::ranges::none_of(head_of(text, kNoDelimiter), has_time);
  return may_split && splits_figures(text, kBlanks) ? kBlanks : kNoDelimiter;
}

}  // namespace sps::lab
