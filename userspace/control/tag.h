// SPDX-License-Identifier: GPL-2.0
// The stored form of a tag.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>

#include "model/terms.h"

namespace sps {

// Version 2 adds the service, the user and a period of 'auto'. A tag without them is written as
// version 1, which any release reads.
inline constexpr int kTagVersion = 2;

struct Tag {
  Reservation reservation;
  // Where it was last served. Tags that fitted together fit again if each returns there.
  std::optional<int> home{};
  std::optional<Goal> goal{};
  Origin origin = Origin::kManual;
  Service service{};
  uid_t user = 0;  // whose ceiling it counts against, if the origin is a user
  std::optional<AutoPeriod> auto_period{};  // only that there is one is stored

  bool operator==(const Tag&) const = default;
};

std::string encode_tag(const Tag& tag);

// Throws Error if `text` is corrupt or of a later version.
Tag decode_tag(std::string_view text);

}  // namespace sps
