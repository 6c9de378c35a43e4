// SPDX-License-Identifier: GPL-2.0
// Who in a group gets its reservation, and how soon.
#pragma once

#include <sps/names.h>

#include <string>
#include <string_view>

namespace sps {

struct Service {
  std::string threads{};  // patterns of names, or "" for all
  bool early = false;     // at once, and not when others mind least
  std::string pod{};      // "NAMESPACE/NAME", if the group is a Kubernetes pod

  // Throws Error if `threads` could match nothing, or is too long, or `pod` is no such name.
  void check() const;

  [[nodiscard]] sps_patterns patterns() const;
  [[nodiscard]] bool selects(std::string_view thread_name) const;

  bool operator==(const Service&) const = default;
};

}  // namespace sps
