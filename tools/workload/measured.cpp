// SPDX-License-Identifier: GPL-2.0
#include "workload/measured.h"

#include <algorithm>
#include <array>
#include <map>
#include <span>

#include "model/error.h"
#include "workload/cell.h"
#include "workload/text_file.h"

namespace sps::lab {
namespace {

struct Place {
  std::size_t line = 0;  // 0: nowhere
  std::string cell{};

  explicit operator bool() const { return line > 0; }
};

// The column as it reads with one decimal mark. Both are tried, and the cells rule one out.
struct Reading {
  char decimal;
  std::vector<Duration> values{};
  Place refuted{};
  Place too_long{};
};

bool is_among(std::span<const std::string_view> labels, std::string_view label) {
  return std::ranges::find(labels, lower_case(label.substr(0, label.find(':')))) != labels.end();
}

constexpr auto kSummaries = std::to_array<std::string_view>(
    {"total", "totals", "grand total", "subtotal", "sum", "mean", "average", "avg", "median"});

// These could also be the name of what was measured, unless the rows are numbered.
constexpr auto kStatistics = std::to_array<std::string_view>(
    {"min", "minimum", "max", "maximum", "count", "n", "sd", "std", "stdev", "stddev", "std dev",
     "standard deviation", "variance", "p50", "p90", "p95", "p99"});

class TimesReader {
 public:
  TimesReader(std::string_view file, const TimesQuery& query, CsvLayout layout)
      : file_(file), query_(query), layout_(std::move(layout)), unit_(query.unit) {
    for (const auto& [name, value] : query.where) {
      filters_.emplace_back(find_column(layout_.header, file, name), value);
    }
    learn_unit(layout_.header, unit_of_column(layout_.header.cell(layout_.index)));
  }

  void add(const CsvRow& row) {
    if (row.line < layout_.first_line) {
      if (row.line != layout_.header.line) {
        skip(row, "above the table");
      }
    } else if (const std::string_view reason = reason_to_skip(row); !reason.empty()) {
      skip(row, reason);
    } else {
      add_time(row);
      note_mixing(row);
      previous_ = row;
    }
  }

  Times finish() {
    Reading& reading = choose_reading();
    if (reading.too_long) {
      fail("{}:{}: {} is more than an hour: check the column and its unit", file_,
           reading.too_long.line, excerpt(reading.too_long.cell));
    }
    std::string skips;
    for (const auto& [reason, skipped] : skipped_) {
      skips += fmt::format("{} {} {} ({}line {})", skips.empty() ? "; skipped" : ",", skipped.count,
                           reason, skipped.count > 1 ? "first on " : "", skipped.first_line);
    }
    const std::size_t count = reading.values.size();
    if (count == 0) {
      fail("{}: no row has a time to use{}", file_, skips);
    }
    const std::string_view name = layout_.header.cell(layout_.index);
    return {std::move(reading.values),
            fmt::format("{}: read {} time{}{}{}{}", file_, count, count == 1 ? "" : "s",
                        name.empty() ? "" : fmt::format(" under {}", excerpt(name)), skips,
                        mixed_ ? "; they are of several programs: choose one with `where`" : "")};
  }

 private:
  struct Skipped {
    std::size_t first_line;
    std::size_t count;
  };

  void skip(const CsvRow& row, std::string_view reason) {
    ++skipped_.try_emplace(reason, Skipped{row.line, 0}).first->second.count;
  }

  std::string_view reason_to_skip(const CsvRow& row) {
    const std::string_view cell = row.cell(layout_.index);
    if (is_comment(row)) {
      return "commented out";
    }
    if (!row.flaw.empty()) {
      fail("{}:{}: {}", file_, row.line, row.flaw);
    }
    if (row.width() == 0) {
      return "without a value";
    }
    check_surplus(row);
    if (layout_.index >= row.cells.size()) {
      return "too short";
    }
    if (!cell.empty() && cell == layout_.header.cell(layout_.index)) {
      return "repeating the header";
    }
    if (previous_.cells.empty() && learn_unit(row, parse_unit(cell))) {
      return "naming units";
    }
    if (std::ranges::any_of(filters_, [&](auto& f) { return row.cell(f.first) != f.second; })) {
      return "not selected by `where`";
    }
    if (filters_.empty() && is_summary(row.cell(0))) {
      return "summing up others";
    }
    return is_missing(cell) ? "without a value" : "";
  }

  // Rows may be labelled "#1", "#2" and so on.
  [[nodiscard]] bool is_comment(const CsvRow& row) const {
    const std::string_view label = row.cell(0);
    return label.starts_with('#') && !is_missing(label) && !previous_.cell(0).starts_with('#') &&
           (label.starts_with("# ") || !is_time(row.cell(layout_.index)) ||
            is_time(previous_.cell(0)));
  }

  [[nodiscard]] bool is_summary(std::string_view label) const {
    return label != previous_.cell(0) &&
           (is_among(kSummaries, label) ||
            (is_time(previous_.cell(0)) && is_among(kStatistics, label)));
  }

  // spsctl and PresentMon put the rows of all programs in one file.
  void note_mixing(const CsvRow& row) {
    const std::string_view first = layout_.header.cell(0);
    mixed_ = mixed_ || ((first == "cgroup" || first == "Application") && !previous_.cells.empty() &&
                        row.cell(0) != previous_.cell(0));
  }

  // A stray delimiter shifts the cells after it. A remark at the end of a row shifts nothing.
  void check_surplus(const CsvRow& row) const {
    const std::size_t columns = layout_.header.cells.size();
    if (columns == 0 || row.width() <= columns) {
      return;
    }
    for (std::size_t i = 0; i < row.width(); ++i) {
      const bool known =
          i >= columns || (!is_missing(previous_.cell(i)) && !is_missing(row.cell(i)));
      if (known && is_time(row.cell(i)) != (i < columns && is_time(previous_.cell(i)))) {
        fail(
            "{}:{}: the row has {} cells and the header {}, so the columns are in doubt: put "
            "quotes around cells that hold the delimiter",
            file_, row.line, row.width(), columns);
      }
    }
  }

  bool learn_unit(const CsvRow& row, std::optional<Duration> unit) {
    if (unit && unit_ && *unit != *unit_) {
      fail("{}:{}: {} counts in units of {}, not {}: correct it, or the `unit` setting", file_,
           row.line, excerpt(row.cell(layout_.index)), format_duration(*unit),
           format_duration(*unit_));
    }
    unit_ = unit ? unit : unit_;
    return unit.has_value();
  }

  void add_time(const CsvRow& row) {
    const Place place{row.line, std::string(row.cell(layout_.index))};
    if (!is_time(place.cell)) {
      fail("{}:{}: {} is not a time: correct it, or write NA to skip the row", file_, place.line,
           excerpt(place.cell));
    }
    for (Reading& reading : readings_) {
      read(reading, place);
    }
    const auto& [point, comma] = readings_;
    if (point.refuted && comma.refuted) {
      const Place& other = point.refuted.line < place.line ? point.refuted : comma.refuted;
      fail("{}:{}: {} has another decimal mark than {}", file_, place.line, excerpt(place.cell),
           query_.decimal ? "the `decimal` setting"
                          : fmt::format("{} on line {}", excerpt(other.cell), other.line));
    }
    if (!point.refuted && !comma.refuted) {
      const std::size_t mark = place.cell.find_first_of(".,");
      Place& first = mark == std::string::npos ? plain_ : place.cell[mark] == '.' ? point_ : comma_;
      if (!first && point.values.back() > Duration::zero()) {
        first = place;
      }
    }
  }

  void read(Reading& reading, const Place& place) const {
    if (reading.refuted) {
      return;
    }
    const std::optional<CellTime> time = parse_time(place.cell, reading.decimal);
    if (!time || query_.decimal.value_or(reading.decimal) != reading.decimal) {
      reading = {.decimal = reading.decimal, .refuted = place};
      return;
    }
    const std::optional<Duration> unit = time->unit ? time->unit : unit_;
    if (!unit) {
      fail("{}:{}: nothing says what unit {} is in: set `unit` to s, ms, us or ns", file_,
           place.line, excerpt(place.cell));
    }
    if (time->number < 0) {
      fail("{}:{}: {} is negative: correct it, or write NA to skip the row", file_, place.line,
           excerpt(place.cell));
    }
    const double most = ratio(kMaxCost, *unit);
    if (time->number > most && !reading.too_long) {
      reading.too_long = place;
    }
    reading.values.push_back(scale(*unit, std::min(time->number, most)));
  }

  // If both readings stand, every mark has three digits after it, and only the delimiter can tell.
  Reading& choose_reading() {
    auto& [point, comma] = readings_;
    if (point.refuted || comma.refuted) {
      return point.refuted ? comma : point;
    }
    const char delimiter = layout_.delimiter;
    if (!comma_ && (!point_ || delimiter == ',' || (delimiter != ';' && !plain_))) {
      return point;
    }
    if (delimiter == ';' && !point_ && !plain_) {
      return comma;
    }
    const Place& place = comma_ ? comma_ : point_;
    fail(
        "{}:{}: the mark in {} may separate decimals or thousands: set `decimal` to \".\" or \",\"",
        file_, place.line, excerpt(place.cell));
  }

  std::string_view file_;
  const TimesQuery& query_;
  CsvLayout layout_;
  std::optional<Duration> unit_;
  std::vector<std::pair<std::size_t, std::string_view>> filters_;
  std::array<Reading, 2> readings_{Reading{'.'}, Reading{','}};
  Place point_, comma_, plain_;  // the first cell with each kind of mark, and with none
  CsvRow previous_;              // the last row that was used
  std::map<std::string_view, Skipped> skipped_;
  bool mixed_ = false;
};

}  // namespace

Times read_times(std::string_view text, std::string_view file, const TimesQuery& query) {
  CsvLayout layout = find_layout(text, file, query.column);
  CsvReader rows(text, layout.delimiter);
  TimesReader times(file, query, std::move(layout));
  for (CsvRow row; rows.next(row);) {
    times.add(row);
  }
  return times.finish();
}

}  // namespace sps::lab
