// SPDX-License-Identifier: GPL-2.0
// Splitting CSV text into rows.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "workload/aligned.h"

namespace sps::lab {

// As a delimiter: each line is one cell.
inline constexpr char kNoDelimiter = '\n';

// As a delimiter: spaces and tabs, as AlignedTable reads them.
inline constexpr char kBlanks = ' ';

// The table must begin within this many rows.
inline constexpr std::size_t kHeadRows = 200;
inline constexpr std::size_t kMaxColumns = 10'000;

struct CsvRow {
  std::size_t line = 0;
  std::vector<std::string> cells;  // unquoted and trimmed
  std::string_view flaw;           // why the cells cannot be trusted, if so

  [[nodiscard]] std::string_view cell(std::size_t index) const {
    return index < cells.size() ? std::string_view(cells[index]) : std::string_view();
  }

  // The number of cells, up to the last that is not empty.
  [[nodiscard]] std::size_t width() const;
};

// A cell, for a message.
struct CsvPlace {
  std::size_t line = 0;  // 0: nowhere
  std::string cell{};

  explicit operator bool() const { return line > 0; }
};

// RFC 4180, with any delimiter. `text` is decoded, and must outlive the reader.
class CsvReader {
 public:
  CsvReader(std::string_view text, char delimiter);

  // Reads the next row that is not blank. Returns false at the end.
  bool next(CsvRow& row);

 private:
  void split(std::string_view line, CsvRow& row);

  std::string_view rest_;
  char delimiter_;
  std::optional<AlignedTable> aligned_;
  std::size_t line_ = 1;
};

}  // namespace sps::lab
