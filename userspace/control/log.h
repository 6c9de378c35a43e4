// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <fmt/core.h>

#include <cstdio>
#include <utility>

#include "model/text.h"

namespace sps {

// One line on stderr, whatever the arguments hold. A log that cannot be written is no failure.
template <typename... Args>
void log(fmt::format_string<Args...> format, Args&&... args) {
  const std::string line = printable(fmt::format(format, std::forward<Args>(args)...));
  std::fprintf(stderr, "scx_sps: %s\n", line.c_str());
}

}  // namespace sps
