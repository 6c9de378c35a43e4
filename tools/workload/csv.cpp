// SPDX-License-Identifier: GPL-2.0
#include "workload/csv.h"

#include <algorithm>
#include <array>

#include "model/error.h"
#include "workload/cell.h"
#include "workload/text_file.h"

namespace sps::lab {
namespace {

constexpr std::size_t kMaxColumns = 10'000;

// The table must begin within this many rows.
constexpr std::size_t kHeadRows = 200;

// The comma goes last, since it also turns up inside numbers.
constexpr std::array kDelimiters{'\t', ';', '|', ','};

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

// NumPy and gnuplot write the header as a comment.
bool is_named(std::string_view cell, std::string_view name) {
  const std::string wanted = lower_case(trim(name));
  return lower_case(cell) == wanted ||
         (cell.starts_with('#') && lower_case(trim(cell.substr(1))) == wanted);
}

std::string list_cells(const CsvRow& row) {
  constexpr std::size_t kMost = 40;
  std::string list;
  for (std::size_t i = 0; i < std::min(row.width(), kMost); ++i) {
    list += (i > 0 ? ", " : "") + excerpt(row.cells[i]);
  }
  return row.width() > kMost ? list + ", ..." : list;
}

// The first delimiter that splits most of the rows that hold figures.
char guess_delimiter(std::string_view text) {
  for (const char delimiter : kDelimiters) {
    int votes = 0;
    for (const CsvRow& row : head_of(text, delimiter)) {
      if (row.cells.size() > 1) {
        votes += has_time(row) ? 1 : 0;
      } else if (row.cells[0].find_first_of("0123456789") == 0) {
        --votes;
      }
    }
    if (votes > 0) {
      return delimiter;
    }
  }
  return kNoDelimiter;
}

// The header is the widest row with the name in it: a title may have it too.
CsvLayout layout_by_name(std::string_view text, std::string_view file, const CsvColumn& column) {
  CsvLayout layout;
  const auto search = [&](char delimiter) {
    for (const CsvRow& row : head_of(text, delimiter)) {
      if (row.cells.size() > layout.header.cells.size() &&
          std::ranges::any_of(row.cells, [&](auto& cell) { return is_named(cell, column.name); })) {
        layout = {delimiter, row, row.line + 1};
      }
    }
  };
  search(column.delimiter.value_or(kNoDelimiter));
  if (!column.delimiter) {
    std::ranges::for_each(kDelimiters, search);
  }
  if (layout.header.cells.empty()) {
    const auto rows = head_of(text, column.delimiter.value_or(guess_delimiter(text)));
    layout.header = *std::ranges::max_element(rows, {}, &CsvRow::width);
    if (rows.size() == kHeadRows && std::ranges::none_of(rows, has_time)) {
      fail("{}:{}: no table begins in the first {} rows: remove the text above it", file,
           rows.back().line, kHeadRows);
    }
  }
  layout.index = find_column(layout.header, file, column.name);
  return layout;
}

// pandas numbers columns that have no name, after an empty cell for its index.
bool is_numbered_header(const CsvRow& row, const CsvRow& next) {
  for (std::size_t i = 1; i < row.cells.size(); ++i) {
    if (row.cells[i] != std::to_string(i - 1)) {
      return false;
    }
  }
  return row.cells.size() > 1 && row.cell(0).empty() && !next.cell(0).empty();
}

// How many of `rows` are titles, though some have a number in the column, as "Runs,20" has.
std::size_t count_numbered_titles(const std::vector<CsvRow>& rows, std::size_t index) {
  constexpr std::size_t kMostTitles = 20;
  std::size_t widest = 0;
  for (std::size_t i = 0; i + 1 < std::min(rows.size(), kMostTitles); ++i) {
    const CsvRow& row = rows[i];
    const CsvRow& next = rows[i + 1];
    const bool fits = is_time(next.cell(index)) && next.width() == row.width();
    const bool names =
        fits && !has_time(row) && !is_missing(row.cell(index)) && !row.cell(0).starts_with('#');
    if (names && (row.width() > widest || unit_of_column(row.cell(index)))) {
      return i;
    }
    const auto is_labelled = [](const CsvRow& title) {
      return !is_time(title.cell(0)) && !title.cell(0).empty();
    };
    if (fits && row.width() > widest && is_time(row.cell(0))) {
      return std::all_of(rows.begin(), rows.begin() + static_cast<long>(i), is_labelled) ? i : 0;
    }
    widest = std::max(widest, row.width());
  }
  return 0;
}

// The data begin with the first time in the column. The text above that is the header.
CsvLayout layout_by_number(std::string_view text, std::string_view file, char delimiter,
                           std::size_t index) {
  CsvLayout layout{.delimiter = delimiter, .index = index};
  const std::vector<CsvRow> rows = head_of(text, delimiter);
  if (rows.size() > 1 && is_numbered_header(rows[0], rows[1]) && index < rows[0].cells.size()) {
    return {delimiter, rows[0], rows[0].line + 1, index};
  }
  const std::size_t titles = count_numbered_titles(rows, index);
  for (const CsvRow& row : rows) {
    const std::string_view cell = row.cell(index);
    if (is_time(cell) && !row.cell(0).starts_with('#')) {
      if (row.line < rows[titles].line) {
        layout = {.delimiter = delimiter, .first_line = row.line + 1, .index = index};
        continue;
      }
      if (layout.header.cells.size() < row.width()) {
        layout.header = {};  // only a title
      }
      return layout;
    }
    const bool unit_row = !layout.header.cells.empty() && parse_unit(cell);
    const bool damaged = has_time(row) && !row.cell(0).starts_with('#');
    if (!is_missing(cell) && !unit_row && !damaged) {
      layout.header = row;
      layout.first_line = row.line + 1;
    }
  }
  const CsvRow& last = rows.back();
  fail("{}:{}: no row up to here has a time in column {}; this one has {}", file, last.line,
       index + 1, list_cells(last));
}

// Whether "12,5" could be the whole of each line.
bool could_be_decimal_commas(std::string_view text, const CsvLayout& layout) {
  return layout.delimiter == ',' && layout.index == 0 && layout.header.cells.empty() &&
         std::ranges::all_of(head_of(text, kNoDelimiter), [&](const CsvRow& row) {
           return row.line < layout.first_line || is_missing(row.cell(0)) || is_time(row.cell(0));
         });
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
      row.cells.push_back(next_cell(row));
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

// Stops at the delimiter or line end that follows the cell.
std::string CsvReader::next_cell(CsvRow& row) {
  const std::size_t first_line = line_;
  std::string cell;
  rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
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
  const auto* end =
      std::ranges::find_if(rest_, [&](char c) { return c == delimiter_ || c == '\n'; });
  if (line_ != first_line && !trim({rest_.begin(), end}).empty()) {
    row.flaw = "a quote opens here, and swallows rows up to another in the middle of a cell";
  }
  cell.append(rest_.begin(), end);
  rest_ = {end, rest_.end()};
  return std::string(trim(cell));
}

CsvLayout find_layout(std::string_view text, std::string_view file, const CsvColumn& column) {
  if (std::ranges::any_of(kDelimiters, [&](char c) { return head_of(text, c).empty(); }) ||
      head_of(text, column.delimiter.value_or(kNoDelimiter)).empty()) {
    fail("{}: the file is empty", file);
  }
  if (!column.name.empty()) {
    return layout_by_name(text, file, column);
  }
  const char delimiter = column.delimiter.value_or(guess_delimiter(text));
  CsvLayout layout =
      layout_by_number(text, file, delimiter, std::max<std::size_t>(column.number, 1) - 1);
  const std::vector<CsvRow> rows = head_of(text, delimiter);
  const CsvRow& widest = *std::ranges::max_element(
      rows, {}, [&](const CsvRow& row) { return row.line < layout.first_line ? 0 : row.width(); });

  if (!column.delimiter && could_be_decimal_commas(text, layout)) {
    layout = layout_by_number(text, file, kNoDelimiter, 0);
    if (layout.header.cells.empty() || column.number > 0) {
      fail(
          "{}:{}: '{},{}' may be two cells or one number: set delimiter = \",\" for two, or "
          "delimiter = \"none\" for one",
          file, widest.line, widest.cell(0), widest.cell(1));
    }
  } else if (column.number == 0 && widest.width() > 1) {
    const CsvRow& shown = layout.header.cells.empty() ? widest : layout.header;
    fail("{}:{}: there are several columns ({}): set `column` to a name or a number", file,
         shown.line, list_cells(shown));
  }
  return layout;
}

std::size_t find_column(const CsvRow& header, std::string_view file, std::string_view name) {
  const auto named = [&](const std::string& cell) { return is_named(cell, name); };
  const auto found = std::ranges::find_if(header.cells, named);
  if (header.cells.empty()) {
    fail("{}: there is no header, so no column is called {}", file, excerpt(name));
  }
  if (found == header.cells.end()) {
    fail("{}:{}: there is no column {} among {}", file, header.line, excerpt(name),
         list_cells(header));
  }
  if (std::any_of(found + 1, header.cells.end(), named)) {
    fail("{}:{}: several columns are called {}: rename one, or give its number", file, header.line,
         excerpt(name));
  }
  return static_cast<std::size_t>(found - header.cells.begin());
}

}  // namespace sps::lab
