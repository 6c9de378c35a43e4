// SPDX-License-Identifier: GPL-2.0
// The control socket: one line of JSON from the client, one back, and then it is closed.
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include <string>

#include "model/duration.h"

namespace sps {

inline constexpr const char* kRunDirectory = "/run/scx_sps";
inline constexpr const char* kSocketPath = "/run/scx_sps/control";
inline constexpr std::size_t kMaxRequestBytes = 16384;
inline constexpr Duration kClientTimeout = std::chrono::seconds(10);

class SocketAddress {
 public:
  explicit SocketAddress(const std::string& path) {
    path.copy(address_.sun_path, sizeof(address_.sun_path) - 1);
  }

  [[nodiscard]] const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&address_); }
  static constexpr socklen_t kSize = sizeof(sockaddr_un);

 private:
  sockaddr_un address_{.sun_family = AF_UNIX, .sun_path = {}};
};

}  // namespace sps
