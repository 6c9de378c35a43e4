// SPDX-License-Identifier: GPL-2.0
// Splitting CSV text into rows, and finding the table among them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace sps::lab {

// As a delimiter: each line is one cell.
inline constexpr char kNoDelimiter = '\n';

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

// RFC 4180, with any delimiter. `text` is decoded, and must outlive the reader.
class CsvReader {
 public:
  CsvReader(std::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {}

  // Reads the next row that is not blank. Returns false at the end.
  bool next(CsvRow& row);

 private:
  std::string next_cell(CsvRow& row);

  std::string_view rest_;
  char delimiter_;
  std::size_t line_ = 1;
};

// Which column is wanted. With neither a name nor a number, the file must have only one.
struct CsvColumn {
  std::string name{};
  std::size_t number = 0;  // from 1
  std::optional<char> delimiter{};
};

struct CsvLayout {
  char delimiter = kNoDelimiter;
  CsvRow header{};             // no cells if there is none
  std::size_t first_line = 1;  // of the data
  std::size_t index = 0;       // of the wanted column
};

// Throws Error, naming `file`, if the column is missing or the layout is ambiguous.
CsvLayout find_layout(std::string_view text, std::string_view file, const CsvColumn& column);

// The index of the column `name`. Throws Error unless `header` has exactly one such.
std::size_t find_column(const CsvRow& header, std::string_view file, std::string_view name);

}  // namespace sps::lab
