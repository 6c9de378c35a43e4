// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "model/duration.h"
#include "workload/csv.h"

namespace sps::lab {

// Turns the cells of one column into times. Both decimal marks are tried, until a cell rules one
// out. All here throw Error with the file, the line and the cause.
class TimeColumn {
 public:
  // With `differences` the cells are readings of a clock, and the times lie between them.
  TimeColumn(std::string_view file, std::optional<Duration> unit, std::optional<char> decimal,
             bool differences)
      : file_(file), unit_(unit), decimal_(decimal), differences_(differences) {}

  // `place` states the column's unit, if `unit` is set. Returns whether it is.
  bool learn_unit(const CsvPlace& place, std::optional<Duration> unit);

  void add(const CsvPlace& place);

  // Once, after the last cell.
  std::vector<Duration> take(char delimiter);

 private:
  struct Reading {
    char decimal;
    std::vector<Duration> values{};
    std::optional<double> clock_ns{};
    CsvPlace refuted{};
    CsvPlace too_long{};
    CsvPlace backwards{};
  };

  void read(Reading& reading, const CsvPlace& place) const;
  Reading& choose_reading(char delimiter);

  std::string_view file_;
  std::optional<Duration> unit_;
  std::optional<char> decimal_;
  bool differences_;
  std::array<Reading, 2> readings_{Reading{'.'}, Reading{','}};
  CsvPlace point_, comma_, plain_;  // the first cell with each kind of mark, and with none
};

}  // namespace sps::lab
