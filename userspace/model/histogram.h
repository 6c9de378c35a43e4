// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <array>
#include <cstddef>

namespace sps {

inline constexpr std::size_t kBins = 64;

// Pr[χ_RT > w] for w in the middle of each of kBins equal parts of [0, U].
using Tail = std::array<double, kBins>;

// The distribution of χ_RT, with samples that fade.
class Histogram {
 public:
  // Adds a sample of χ_RT ÷ U, which is clamped to [0, 1].
  void add(double fraction);

  // Multiplies the weight of all samples so far by `factor`.
  void fade(double factor);

  // With no samples, χ_RT is taken to be U.
  [[nodiscard]] Tail tail() const;

 private:
  std::array<double, kBins + 1> weights_{};  // by the nearest edge of a bin
};

}  // namespace sps
