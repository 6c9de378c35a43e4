// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <fmt/core.h>

#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace sps {

// A failure that is shown to the user as it is: what failed, why, and what to do.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

template <typename... Args>
[[noreturn]] void fail(fmt::format_string<Args...> format, Args&&... args) {
  throw Error(fmt::format(format, std::forward<Args>(args)...));
}

// As fail(), with errno's text added as the cause.
template <typename... Args>
[[noreturn]] void fail_errno(fmt::format_string<Args...> format, Args&&... args) {
  const int cause = errno;
  fail("{}: {}", fmt::format(format, std::forward<Args>(args)...), std::strerror(cause));
}

}  // namespace sps
