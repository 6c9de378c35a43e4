// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <vector>

namespace sps {

// Who is at the other end of a socket, as the kernel says.
struct Peer {
  uid_t user = 0;
  std::vector<gid_t> unix_groups{};

  [[nodiscard]] bool is_root() const { return user == 0; }

  bool operator==(const Peer&) const = default;
};

}  // namespace sps
