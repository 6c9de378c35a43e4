// SPDX-License-Identifier: GPL-2.0
#include "workload/cost_files.h"

#include <sys/stat.h>

#include "control/text_file.h"
#include "model/text.h"
#include "workload/cell.h"

namespace sps::lab {
namespace {

CsvColumn read_column(const Section& cost, std::string_view key) {
  if (cost.node(key).is_string()) {
    return {.name = cost.text(key)};
  }
  return {.number = static_cast<std::size_t>(cost.count(key, 10'000))};
}

RowFilter read_filter(const Section& where, const std::string& column) {
  // Beyond this a double cannot tell whole numbers apart, so their digits must match.
  constexpr double kMostExact = 9e15;
  const toml::node& value = where.node(column);
  if (value.is_boolean()) {
    return {column, where.flag(column) ? "true" : "false", where.flag(column) ? 1 : 0};
  }
  if (const double number = value.value_or(kMostExact); std::abs(number) < kMostExact) {
    return {column, fmt::format("{}", number), number};
  }
  return {column, where.word(column)};
}

TimesQuery read_query(const Section& cost) {
  TimesQuery query;
  if (cost.has("column")) {
    query.column = read_column(cost, "column");
  }
  query.differences = cost.flag("differences");
  query.no_histogram = cost.table()["counts"].value_exact<bool>() == false;
  if (cost.has("counts") && !query.no_histogram) {
    query.counts = read_column(cost, "counts");
    if (query.counts == CsvColumn() || query.differences) {
      cost.refuse("counts", "it names the column of a histogram's counts, and a clock has none");
    }
  }
  if (cost.has("unit") && !(query.unit = parse_unit(cost.word("unit")))) {
    cost.refuse("unit", excerpt(cost.word("unit")) + " is not one of s, ms, us and ns");
  }
  if (cost.has("decimal")) {
    const std::string mark = cost.word("decimal");
    if (mark != "." && mark != ",") {
      cost.refuse("decimal", R"(choose "." or ",")");
    }
    query.decimal = mark.front();
  }
  if (cost.has("delimiter")) {
    const std::string mark = cost.word("delimiter");
    if (mark != "none" && (mark.size() != 1 || mark == "\"")) {
      cost.refuse("delimiter", R"(write one character, such as ";" or "\t", or "none")");
    }
    query.column.delimiter = mark == "none" ? kNoDelimiter : mark.front();
  }
  if (cost.has("where")) {
    const Section where = cost.section("where");
    for (const auto& [key, value] : where.table()) {
      query.where.push_back(read_filter(where, std::string(key.str())));
    }
  }
  return query;
}

}  // namespace

Cost CostFiles::read(const Section& cost, Duration period) {
  cost.allow({"file", "column", "unit", "where", "delimiter", "decimal", "resample", "differences",
              "counts"});
  std::string path = cost.word("file");
  if (const std::string& beside = workload_.paths.front(); !path.starts_with('/')) {
    path.insert(0, beside.substr(0, beside.rfind('/') + 1));
  }
  const TimesQuery query = read_query(cost);
  const Times& times = ask(*cost.blame("file", [&] { return &open(path); }), path, query);

  // Times may have been sorted, but then they would fit the period.
  if (times.rising && !cost.has("differences")) {
    const std::string doubt = fmt::format(
        "the times in {} keep rising, to {}, as a clock does: set `differences = true` for the "
        "time from row to row, or `differences = false` if each is a job",
        path, format_duration(times.samples->max()));
    if (times.samples->mean() > period) {
      cost.refuse("column", doubt);
    }
    workload_.warn(doubt);
  }
  // A histogram has no order to replay.
  return {.shape = cost.flag("resample") || query.counts ? Shape::kResampled : Shape::kReplayed,
          .mean = times.samples->mean(),
          .measured = times.samples};
}

CostFiles::File& CostFiles::open(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) {
    fail_errno("cannot open {}", path);
  }
  const std::pair identity(status.st_dev, status.st_ino);
  if (!files_.contains(identity)) {
    files_.emplace(identity, File{read_text(path, kCsvLimitMib)});
    workload_.paths.push_back(path);
  }
  return files_.at(identity);
}

const Times& CostFiles::ask(File& file, const std::string& path, const TimesQuery& query) {
  for (const auto& [asked, times] : file.answers) {
    if (asked == query) {
      return times;
    }
  }
  const Times& times = file.answers.emplace_back(query, read_times(file.text, path, query)).second;
  workload_.notes.push_back(times.account);
  for (const std::string& warning : times.warnings) {
    workload_.warn(warning);
  }
  return times;
}

}  // namespace sps::lab
