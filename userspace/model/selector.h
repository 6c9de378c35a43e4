// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <string>
#include <string_view>
#include <vector>

namespace sps {

// Picks cgroups by their names, such as "/system.slice/mpd.service". A pattern has the shell's
// *, ? and [...], which never match a slash.
class Selector {
 public:
  // These throw Error.
  static Selector of_path(std::string_view pattern);
  // Only units of the system's manager: a user or a container can give any name to a cgroup in a
  // tree that is delegated to them.
  static Selector of_unit(std::string_view pattern);
  // Only units of users' own managers.
  static Selector of_user_unit(std::string_view pattern);

  [[nodiscard]] bool matches(std::string_view cgroup) const;
  // Whether it matches `cgroup` or one above it.
  [[nodiscard]] bool covers(std::string_view cgroup) const;
  [[nodiscard]] bool may_match_below(std::string_view cgroup) const;

 private:
  std::vector<std::string> path_;  // by component. For a unit, that of its manager
  std::string unit_;
};

// The user who can make cgroups such as this one, by logging in or through their manager. Else 0.
uid_t user_of_cgroup(std::string_view cgroup);

}  // namespace sps
