// SPDX-License-Identifier: GPL-2.0
#include "workload/csv.h"

#include <csv.h>

#include <algorithm>

#include "model/text.h"

namespace sps::lab {
namespace {

constexpr std::size_t kMostLinesInARow = 1000;

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

// libcsv, for one row.
class RowParser {
 public:
  explicit RowParser(char delimiter) {
    csv_init(&parser_, 0);
    csv_set_delim(&parser_, delimiter == kNoDelimiter ? '\0' : delimiter);
  }
  RowParser(const RowParser&) = delete;
  RowParser& operator=(const RowParser&) = delete;
  ~RowParser() { csv_free(&parser_); }

  void feed(std::string_view line) {
    for (const std::string_view bytes : {line, std::string_view("\n")}) {
      failed = failed || csv_parse(&parser_, bytes.data(), bytes.size(), add_cell, end_row, this) !=
                             bytes.size();
    }
    // A stray quote does no harm within a line, but beyond that it would swallow rows.
    csv_set_opts(&parser_, CSV_STRICT);
  }

  std::vector<std::string> cells;
  bool ended = false;
  bool failed = false;

 private:
  static void add_cell(void* text, std::size_t size, void* self) {
    if (auto& cells = static_cast<RowParser*>(self)->cells; cells.size() <= kMaxColumns) {
      cells.emplace_back(trim({static_cast<const char*>(text), size}));
    }
  }
  static void end_row(int /*mark*/, void* self) { static_cast<RowParser*>(self)->ended = true; }

  csv_parser parser_{};
};

}  // namespace

std::size_t CsvRow::width() const {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) {
    --width;
  }
  return width;
}

CsvReader::CsvReader(std::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {
  if (delimiter == kBlanks) {
    std::vector<std::string_view> head;
    while (!text.empty() && head.size() < kHeadRows) {
      head.push_back(take_line(text));
    }
    aligned_.emplace(head);
  }
}

bool CsvReader::next(CsvRow& row) {
  while (!rest_.empty()) {
    row = {.line = line_++, .cells = {}, .flaw = {}};
    if (const std::string_view line = take_line(rest_); !trim(line).empty()) {
      split(line, row);
      row.flaw = row.cells.size() > kMaxColumns ? "the row has more than 10000 cells" : row.flaw;
      return true;
    }
  }
  return false;
}

void CsvReader::split(std::string_view line, CsvRow& row) {
  if (aligned_) {
    row.cells = aligned_->split(line);
    return;
  }
  RowParser parser(delimiter_);
  parser.feed(line);
  std::string_view rest = rest_;
  std::size_t more = 0;
  for (; !parser.ended && !parser.failed && !rest.empty() && more < kMostLinesInARow; ++more) {
    parser.feed(take_line(rest));
  }
  if (parser.ended) {
    row.cells = std::move(parser.cells);
    rest_ = rest;
    line_ += more;
  } else {
    row.cells = {std::string(trim(line))};
    row.flaw = parser.failed
                   ? "a quote opens here, and swallows rows up to another in the middle of a cell"
                   : "a quote opens here and never closes, or text follows its end";
  }
}

}  // namespace sps::lab
