// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>
#include <string_view>

#include "kernel/fd.h"

namespace sps {

// Where to listen for TCP connections.
struct Endpoint {
  std::string address;  // numeric
  int port = 0;

  // "9464", which is on loopback, "0.0.0.0:9464" or "[::1]:9464". Throws Error.
  static Endpoint parse(std::string_view text);

  [[nodiscard]] std::string describe() const;

  // A socket that does not block. Throws Error.
  [[nodiscard]] Fd listen() const;

  bool operator==(const Endpoint&) const = default;
};

}  // namespace sps
