// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <array>
#include <limits>
#include <set>
#include <string>

#include "workload/csv.h"

namespace sps::lab {

// Tells rows such as "Total" and "Max" from jobs. A job may be called "max" too, so where the label
// leaves a doubt, the row must hold that statistic of the jobs above it.
class SummaryRows {
 public:
  // Of the column `index`. Among `selected` rows, no label is enough alone.
  SummaryRows(std::size_t index, bool selected) : index_(index), selected_(selected) {}

  // For both, `previous` is the latest job, or empty.
  [[nodiscard]] bool sums_up(const CsvRow& row, const CsvRow& previous) const;
  void add_job(const CsvRow& row, const CsvRow& previous);

  // The first job that is labelled like a statistic. Its line is 0 if there is none.
  [[nodiscard]] const CsvPlace& namesake() const { return namesake_; }

 private:
  // Of the jobs' numbers, as they read with one decimal mark.
  struct Moments {
    char decimal;
    double count = 0;
    double sum = 0;
    double squares = 0;
    double min = std::numeric_limits<double>::infinity();
    double max = 0;

    [[nodiscard]] bool give(std::string_view statistic, double number) const;
  };

  [[nodiscard]] std::size_t label_column(const CsvRow& row, const CsvRow& previous) const;

  std::size_t index_;
  bool selected_;
  std::array<Moments, 2> moments_{Moments{'.'}, Moments{','}};
  std::set<std::string_view> job_names_;  // the statistics that have turned out to name jobs
  CsvPlace namesake_;
};

}  // namespace sps::lab
