// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>
#include <vector>

namespace sps::lab {

// One measure of one contender, over the seeds.
struct Figure {
  enum Kind { kCount, kPercent, kDecimal };

  std::string key;  // in JSON and CSV
  std::string label;
  Kind kind = kDecimal;
  std::vector<double> values{};  // one for each seed
  bool main = true;              // whether the brief table has it
  bool applies = true;           // false if there were no jobs to measure

  // The sum of counts, and the mean of anything else.
  [[nodiscard]] double value() const;

  // The standard deviation between seeds.
  [[nodiscard]] double spread() const;

  // "0.0363", or with several seeds "0.0363 ±0.0012".
  [[nodiscard]] std::string text() const;
};

// The one with that key, or null.
const Figure* find_figure(const std::vector<Figure>& figures, std::string_view key);

}  // namespace sps::lab
