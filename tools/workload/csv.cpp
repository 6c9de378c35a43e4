// SPDX-License-Identifier: GPL-2.0
#include "workload/csv.h"

#include <algorithm>

#include "model/text.h"
#include "workload/cell.h"

namespace sps::lab {
namespace {

constexpr std::size_t kMaxColumns = 10'000;

// Whether `word`, which blanks part from `cell`, is the rest of it.
bool completes(std::string_view cell, std::string_view word) {
  return cell == "#" ||
         (parse_unit(word) && (word.starts_with('(') || word.starts_with('[') || is_time(cell)));
}

}  // namespace

std::size_t CsvRow::width() const {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) {
    --width;
  }
  return width;
}

bool CsvReader::next(CsvRow& row) {
  while (!rest_.empty()) {
    const bool blank = trim(rest_.substr(0, rest_.find('\n'))).empty();
    row.line = line_;
    row.cells.clear();
    row.flaw = {};
    for (bool more = true; more;) {
      std::string cell = next_cell(row);
      if (delimiter_ == kBlanks && !row.cells.empty() && completes(row.cells.back(), cell)) {
        row.cells.back().append(" ").append(cell);
      } else {
        row.cells.push_back(std::move(cell));
      }
      if (row.cells.size() > kMaxColumns) {
        row.cells.pop_back();
        row.flaw = "the row has more than 10000 cells";
      }
      more = !rest_.empty() && rest_.front() != '\n';
      rest_.remove_prefix(rest_.empty() ? 0 : 1);
    }
    ++line_;
    if (!blank) {
      return true;
    }
  }
  return false;
}

bool CsvReader::ends_cell(char c) const {
  return c == delimiter_ || c == '\n' || (delimiter_ == kBlanks && c == '\t');
}

// Stops at the delimiter or line end that follows the cell.
std::string CsvReader::next_cell(CsvRow& row) {
  const std::size_t first_line = line_;
  std::string cell;
  const std::string_view padding = delimiter_ == kBlanks ? " \t" : " ";
  rest_.remove_prefix(std::min(rest_.find_first_not_of(padding), rest_.size()));
  for (bool doubled = false; rest_.starts_with('"'); doubled = true) {
    const std::size_t close = rest_.find('"', 1);
    if (close == std::string_view::npos) {
      row.flaw = "a quote opens here and never closes";
      break;
    }
    const std::string_view part = rest_.substr(1, close - 1);
    line_ += static_cast<std::size_t>(std::ranges::count(part, '\n'));
    cell.append(doubled ? "\"" : "").append(part);
    rest_.remove_prefix(close + 1);
  }
  const auto* end = std::ranges::find_if(rest_, [&](char c) { return ends_cell(c); });
  if (line_ != first_line && !trim({rest_.begin(), end}).empty()) {
    row.flaw = "a quote opens here, and swallows rows up to another in the middle of a cell";
  }
  cell.append(rest_.begin(), end);
  rest_ = {end, rest_.end()};
  return std::string(trim(cell));
}

}  // namespace sps::lab
