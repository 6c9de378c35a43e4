// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "workload/csv_layout.h"

namespace sps::lab {

// Whether a table is a histogram. Its rising bins and whole counts look just like numbered rows of
// whole times, so only a word in its title or header makes that sure.
class HistogramSigns {
 public:
  explicit HistogramSigns(const CsvLayout& layout);

  void add_title(const CsvRow& row);
  void add_data(const CsvRow& row);

  [[nodiscard]] bool sure() const { return shaped() && named_; }
  [[nodiscard]] bool likely() const { return shaped() && index_ > 0 && has_zero_; }

 private:
  [[nodiscard]] bool shaped() const { return possible_ && rows_ >= 3; }

  std::size_t index_;
  bool possible_;
  bool named_;
  bool has_zero_ = false;
  std::size_t rows_ = 0;
  double bin_ = 0;
};

}  // namespace sps::lab
