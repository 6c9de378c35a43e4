// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <cmath>
#include <cstdint>

namespace sps {

// As in the kernel: 1024 for nice 0, and a factor of 1.25 for each step.
inline std::uint32_t nice_weight(int nice) {
  return static_cast<std::uint32_t>(std::lround(1024 / std::pow(1.25, nice)));
}

}  // namespace sps
