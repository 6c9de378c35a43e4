// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sps {

// Picks cgroups by their names, such as "/system.slice/mpd.service". A pattern has the shell's
// *, ? and [...], which never match a slash.
class Selector {
 public:
  // Both throw Error.
  static Selector of_path(std::string_view pattern);
  // Only units of the system's manager: a user or a container can give any name to a cgroup in a
  // tree that is delegated to them.
  static Selector of_unit(std::string_view pattern);

  [[nodiscard]] bool matches(std::string_view cgroup) const;
  [[nodiscard]] bool may_match_below(std::string_view cgroup) const;

 private:
  std::vector<std::string> path_;  // by component; empty for a unit
  std::string unit_;
};

}  // namespace sps
