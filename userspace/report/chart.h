// SPDX-License-Identifier: GPL-2.0
// A picture as data: the page draws it, and the CSV lists it.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace sps::lab {

using Points = std::vector<std::array<double, 2>>;

struct Series {
  std::string name;  // has one colour in all of a report's charts
  Points points;
  bool dashed = false;
};

struct Axis {
  std::string label;
  bool log = false;  // then points at or below 0 are not drawn
};

struct Chart {
  enum Style { kLines, kMarkedLines, kSteps, kStackedSteps, kDots };

  std::string id;  // lower case and hyphens. Charts that differ only after a ':' go together
  std::string title;
  std::string caption;
  Style style;
  Axis x;
  Axis y;
  std::vector<Series> series{};
};

}  // namespace sps::lab
