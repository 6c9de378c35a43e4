// SPDX-License-Identifier: GPL-2.0
#include "workload/measured.h"

#include <algorithm>
#include <map>

#include "model/error.h"
#include "model/text.h"
#include "workload/cell.h"
#include "workload/csv_head.h"
#include "workload/histogram_signs.h"
#include "workload/summary_rows.h"
#include "workload/time_column.h"

namespace sps::lab {
namespace {

constexpr std::string_view kHistogramAdvice =
    "set `column` to its times and `counts` to its counts, or `counts = false` if each row is a "
    "job";

bool passes(const RowFilter& filter, std::string_view cell) {
  const auto is_number = [&](char decimal) {
    const std::optional<CellTime> read = parse_time(cell, decimal);
    return read && !read->unit && read->number == filter.number;
  };
  if (!filter.number) {
    return cell == filter.text;
  }
  // A comma is decimal only where it cannot separate thousands.
  return lower_case(cell) == filter.text || is_number(parse_time(cell, '.') ? '.' : ',');
}

// A clock may stand still or start anew, but seldom.
bool is_rising(const std::vector<Duration>& times) {
  std::size_t rises = 0;
  for (std::size_t i = 1; i < times.size(); ++i) {
    rises += times[i] > times[i - 1] ? 1 : 0;
  }
  return rises >= 4 && 10 * rises >= 9 * (times.size() - 1);
}

// Decides which rows are jobs, and keeps account of the others.
class TimesReader {
 public:
  TimesReader(std::string_view file, const TimesQuery& query, CsvLayout layout)
      : file_(file),
        query_(query),
        layout_(std::move(layout)),
        summaries_(layout_.index, !query.where.empty()),
        histogram_(layout_) {
    for (const RowFilter& filter : query_.where) {
      filters_.emplace_back(find_column(layout_.header, file, filter.column), &filter);
    }
    if (const auto& counts = query.counts) {
      counts_index_ = counts->name.empty() ? counts->number - 1
                                           : find_column(layout_.header, file, counts->name);
    }
    if (counts_index_ == layout_.index) {
      fail("{}: `column` and `counts` are the same column: set `column` to the times", file);
    }
    const CsvPlace name = wanted_cell(layout_.header);
    learn_unit(name, unit_of_column(name.cell));
    learn_unit(name, layout_.unit);
  }

  void add(const CsvRow& row) {
    if (row.line < layout_.first_line) {
      if (row.line != layout_.header.line) {
        skip(row, "above the table");
      }
    } else if (const std::string_view reason = reason_to_skip(row); !reason.empty()) {
      skip(row, reason);
    } else {
      use(row);
    }
    if (previous_.cells.empty()) {
      histogram_.add_title(row);
    }
  }

  Times finish() {
    const bool may_be_histogram = !query_.counts && !query_.no_histogram && !query_.differences;
    if (may_be_histogram && histogram_.sure()) {
      fail("{}: this is a histogram: {}", file_, kHistogramAdvice);
    }
    const auto samples = std::make_shared<const Samples>(take_samples());
    Times times{samples, account_of(*samples), {}, !query_.counts && is_rising(samples->times())};
    if (may_be_histogram && histogram_.likely()) {
      times.warnings.push_back(
          fmt::format("{}: this may be a histogram: {}", file_, kHistogramAdvice));
    }
    if (const CsvPlace& place = summaries_.namesake()) {
      times.warnings.push_back(
          fmt::format("{}:{}: the row {} was read as a job: if it sums up others, put # before it",
                      file_, place.line, excerpt(place.cell)));
    }
    return times;
  }

 private:
  struct Skipped {
    std::size_t first_line;
    std::size_t count;
  };

  void skip(const CsvRow& row, std::string_view reason) {
    ++skipped_.try_emplace(reason, Skipped{row.line, 0}).first->second.count;
  }

  [[nodiscard]] CsvPlace wanted_cell(const CsvRow& row) const {
    return {row.line, std::string(row.cell(layout_.index))};
  }

  // `place` states the column's unit, if `unit` is set. Returns whether it is.
  bool learn_unit(const CsvPlace& place, std::optional<Duration> unit) {
    if (unit && query_.unit && *unit != *query_.unit) {
      fail("{}:{}: {} counts in units of {}, not {}: correct it, or the `unit` setting", file_,
           place.line, excerpt(place.cell), format_duration(*unit), format_duration(*query_.unit));
    }
    query_.unit = unit ? unit : query_.unit;
    return unit.has_value();
  }

  void use(const CsvRow& row) {
    check_alignment(row);
    cells_.push_back(wanted_cell(row));
    if (counts_index_) {
      const std::optional<std::uint64_t> count = parse_tally(row.cell(*counts_index_));
      if (!count) {
        fail("{}:{}: {} is not a count: write a whole number in plain digits, or correct `counts`",
             file_, row.line, excerpt(row.cell(*counts_index_)));
      }
      counts_.push_back(*count);
    }
    summaries_.add_job(row, previous_);
    histogram_.add_data(row);
    note_mixing(row);
    previous_ = row;
  }

  Samples take_samples() {
    std::vector<Duration> times = times_of(cells_, file_, query_, layout_.delimiter);
    if (counts_index_) {
      std::size_t kept = 0;
      for (std::size_t row = 0; row < times.size(); ++row) {
        times[kept] = times[row];
        kept += counts_[row] > 0 ? 1 : 0;
      }
      times.resize(kept);
      std::erase(counts_, 0);
    }
    if (times.empty()) {
      fail("{}: {}{}", file_,
           query_.differences ? "no two rows have a time to take the difference of"
                              : "no row has a time to use",
           list_skipped());
    }
    return Samples(std::move(times), std::move(counts_));
  }

  [[nodiscard]] std::string list_skipped() const {
    std::string list;
    for (const auto& [reason, skipped] : skipped_) {
      list += fmt::format("{} {} {} ({}line {})", list.empty() ? "; skipped" : ",", skipped.count,
                          reason, skipped.count > 1 ? "first on " : "", skipped.first_line);
    }
    return list;
  }

  [[nodiscard]] std::string account_of(const Samples& samples) const {
    const std::string_view name = layout_.header.cell(layout_.index);
    return fmt::format("{}: read {}{}, mean {}, maximum {}{}{}", file_,
                       counted(samples.count(), query_.differences ? "difference" : "time"),
                       name.empty() ? "" : fmt::format(" under {}", excerpt(name)),
                       format_duration(samples.mean()), format_duration(samples.max()),
                       list_skipped(),
                       mixed_ ? "; they are of several programs: choose one with `where`" : "");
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
    if (previous_.cells.empty() && learn_unit(wanted_cell(row), parse_unit(cell))) {
      return "naming units";
    }
    if (!std::ranges::all_of(filters_,
                             [&](auto& f) { return passes(*f.second, row.cell(f.first)); })) {
      return "not selected by `where`";
    }
    if (summaries_.sums_up(row, previous_)) {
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
    if (layout_.delimiter == kBlanks) {
      check_alignment(row);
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

  // Where words do not line up, an empty cell leaves no trace, and one with a space becomes two.
  void check_alignment(const CsvRow& row) const {
    const CsvRow& model = layout_.header.cells.empty() ? previous_ : layout_.header;
    if (layout_.delimiter != kBlanks || model.cells.empty() ||
        row.cells.size() == model.cells.size() || !has_time(row)) {
      return;
    }
    const auto text = std::ranges::find_if_not(row.cells, is_time);
    const bool only_numbers_so_far = text - row.cells.begin() > static_cast<long>(layout_.index);
    if (!only_numbers_so_far || !query_.column.delimiter) {
      fail(
          "{}:{}: spaces part the row into {} cells and line {} into {}, so the columns are in "
          "doubt: line them up under a header, or part them with tabs or commas{}",
          file_, row.line, row.cells.size(), model.line, model.cells.size(),
          only_numbers_so_far ? ", or set delimiter = \" \" if they differ only after the times"
                              : "");
    }
  }

  std::string_view file_;
  TimesQuery query_;  // with the unit that the file states
  CsvLayout layout_;
  std::deque<CsvPlace> cells_;
  SummaryRows summaries_;
  HistogramSigns histogram_;
  std::vector<std::pair<std::size_t, const RowFilter*>> filters_;
  std::optional<std::size_t> counts_index_;
  std::vector<std::uint64_t> counts_;
  CsvRow previous_;  // the last row that was used
  std::map<std::string_view, Skipped> skipped_;
  bool mixed_ = false;
};

}  // namespace

Times read_times(std::string_view text, std::string_view file, const TimesQuery& query) {
  CsvColumn column = query.column;
  column.among_others = query.counts.has_value();
  CsvLayout layout = find_layout(text, file, column);
  CsvReader rows(text, layout.delimiter);
  TimesReader times(file, query, std::move(layout));
  for (CsvRow row; rows.next(row);) {
    times.add(row);
  }
  return times.finish();
}

}  // namespace sps::lab
