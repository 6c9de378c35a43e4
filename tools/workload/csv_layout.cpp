// SPDX-License-Identifier: GPL-2.0
#include "workload/csv_layout.h"

#include <algorithm>
#include <span>
#include <tuple>

#include "model/error.h"
#include "model/text.h"
#include "workload/cell.h"
#include "workload/csv_head.h"

namespace sps::lab {
namespace {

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

// The first column in which `row` has `name`, or the number of its cells.
std::size_t place_of(const CsvRow& row, std::string_view name) {
  return std::ranges::find_if(row.cells, [&](auto& cell) { return is_named(cell, name); }) -
         row.cells.begin();
}

// Whether `row` gives figures about the column `name`, as "Frametime,ms,0,50" does.
bool describes(const CsvRow& row, std::string_view name) {
  return std::ranges::any_of(std::span(row.cells).subspan(place_of(row, name)), is_time);
}

// Monitors put a row about each sensor between the header and the data.
void pass_descriptions(CsvLayout& layout, std::span<const CsvRow> below, std::string_view name) {
  const auto own = std::ranges::find_if(below, [&](auto& row) { return describes(row, name); });
  if (own == below.end()) {
    return;
  }
  const std::size_t place = place_of(*own, name);
  const auto end = std::ranges::find_if_not(below, [&](const CsvRow& row) {
    return !row.cell(place).empty() &&
           place_of(layout.header, row.cell(place)) < layout.header.cells.size();
  });
  // In a table of the columns "name,time", a row may well be named "time".
  if (own < end && !is_time(own->cell(place + 1))) {
    layout.first_line = std::prev(end)->line + 1;
    layout.unit = parse_unit(own->cell(place + 1));
  }
}

// Between blanks, a leading "#" may be the name of a column, and no mark of a comment.
void part_number_sign(CsvRow& header, std::span<const CsvRow> below) {
  const auto first = std::ranges::find_if(below, has_figures);
  if (first != below.end() && first->cells.size() == header.cells.size() + 1 &&
      header.cell(0).starts_with("# ")) {
    header.cells.front().erase(0, 2);
    header.cells.insert(header.cells.begin(), "#");
  }
}

// Titles and descriptions may have the name too, so the header is the widest row with it that looks
// like a list of names. Between blanks any sentence does, so there it must touch or fit the
// figures. If all such rows have numbers too, it is the one that is as wide as the data.
std::optional<CsvLayout> find_header(std::string_view text, std::span<const char> delimiters,
                                     std::string_view name) {
  std::optional<CsvLayout> best;
  std::tuple<bool, bool, std::size_t> best_rank;
  for (const char delimiter : delimiters) {
    const std::vector<CsvRow> rows = head_of(text, delimiter);
    for (auto row = rows.begin(); row != rows.end(); ++row) {
      const std::span below(row + 1, rows.end());
      const auto data = std::ranges::find_if(below, has_figures);
      const bool placed = delimiter != kBlanks ||
                          (data != below.end() &&
                           (data == below.begin() || data->cells.size() == row->cells.size()));
      const bool names = placed && row->cells.size() > 1 && !describes(*row, name);
      const bool fits = has_figures(rows.back()) && row->width() == rows.back().width();
      const std::tuple rank(names, !names && fits, row->cells.size());
      if (place_of(*row, name) == row->cells.size() || rank <= best_rank) {
        continue;
      }
      best_rank = rank;
      CsvLayout& layout = best.emplace(CsvLayout{delimiter, *row, row->line + 1});
      if (delimiter == kBlanks) {
        part_number_sign(layout.header, below);
      }
      pass_descriptions(layout, below, name);
    }
  }
  return best;
}

CsvLayout layout_by_name(std::string_view text, std::string_view file, const CsvColumn& column) {
  std::vector<char> delimiters{column.delimiter.value_or(kNoDelimiter)};
  if (!column.delimiter) {
    delimiters.insert(delimiters.end(), kDelimiters.begin(), kDelimiters.end());
  }
  const char likely = column.delimiter.value_or(guess_delimiter(text, true));
  std::optional<CsvLayout> found = find_header(text, delimiters, column.name);
  if (!found) {
    found = find_header(text, {&likely, 1}, column.name);
  }
  CsvLayout layout = found.value_or(CsvLayout());
  if (!found) {
    // The message lists the names of the likeliest header.
    const auto rows = head_of(text, likely);
    layout.header = *std::ranges::max_element(rows, {}, [](const CsvRow& row) {
      return std::pair(row.width() > 1 && !has_time(row), row.width());
    });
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

CsvLayout find_layout(std::string_view text, std::string_view file, const CsvColumn& column) {
  if (std::ranges::any_of(kDelimiters, [&](char c) { return head_of(text, c).empty(); }) ||
      head_of(text, column.delimiter.value_or(kNoDelimiter)).empty()) {
    fail("{}: the file is empty", file);
  }
  if (!column.name.empty()) {
    return layout_by_name(text, file, column);
  }
  const char delimiter =
      column.delimiter.value_or(guess_delimiter(text, column.number > 1 || column.among_others));
  CsvLayout layout =
      layout_by_number(text, file, delimiter, std::max<std::size_t>(column.number, 1) - 1);
  const std::vector<CsvRow> rows = head_of(text, delimiter);
  const CsvRow& widest = *std::ranges::max_element(
      rows, {}, [&](const CsvRow& row) { return row.line < layout.first_line ? 0 : row.width(); });

  if (!column.delimiter && !column.among_others && could_be_decimal_commas(text, layout)) {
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
