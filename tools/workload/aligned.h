// SPDX-License-Identifier: GPL-2.0
// Tables for the eye, whose columns are parted by spaces that names and cells may hold too.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sps::lab {

class AlignedTable {
 public:
  struct Word {
    std::string text;
    std::size_t begin;  // in a terminal's columns
    std::size_t end;
    int numbers;  // how many it is made of, or 0 if it holds anything else
  };

  // Looks among `lines` for a header under which the figures line up.
  explicit AlignedTable(const std::vector<std::string_view>& lines);

  // A cell for each of the header's names if `line` lines up with them, and otherwise its words.
  // "4 ms", "run (us)" and "# idx" are one word each.
  [[nodiscard]] std::vector<std::string> split(std::string_view line) const;

 private:
  std::string_view header_;
  std::vector<Word> names_;
};

}  // namespace sps::lab
