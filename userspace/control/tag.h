// SPDX-License-Identifier: GPL-2.0
// The stored form of a tag.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>

#include "kernel/process.h"
#include "model/peer.h"
#include "model/terms.h"

namespace sps {

// Each version only adds fields to the one before.
inline constexpr int kTagVersion = 3;

struct Tag {
  Request request;
  // Where each loop was last served, or -1. Tags that fitted together fit again if each returns
  // there.
  std::vector<int> homes{};
  Origin origin = Origin::kManual;
  Peer owner{};  // whose ceiling it counts against, if the origin is a user
  bool follows = false;
  std::vector<ProcessId> strays{};  // the processes that it follows outside its cgroup

  bool operator==(const Tag&) const = default;
};

std::string encode_tag(const Tag& tag);

// Throws Error if `text` is corrupt or of a later version.
Tag decode_tag(std::string_view text);

}  // namespace sps
