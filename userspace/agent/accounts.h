// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "agent/registry.h"
#include "model/user_ceiling.h"

namespace sps {

// Holds ordinary users to their own cgroups, their ceiling and any cpu.max above them. It keeps no
// books of its own: what a user holds is added up from the registry, and so from the stored tags.
class Accounts {
 public:
  Accounts(Registry& registry, std::optional<UserCeiling> ceiling);

  // Takes back at once what no longer fits.
  void replace(std::optional<UserCeiling> ceiling);

  // These throw Error with the refusal, and change nothing then.
  void check_allowed(const Peer& peer) const;
  static void check_owner(const Cgroup& cgroup, uid_t user);
  const Group& set(const Cgroup& cgroup, Terms terms, uid_t user);
  void unset(const Cgroup& cgroup, uid_t user);

  // As much of the time `wanted` as `group` may have. Only a user's group may get less.
  [[nodiscard]] Duration allowed_time(const Group& group, const Reservation& wanted) const;

  // Call it about every 100 ms. No event announces a new cpu.max, so it looks now and then.
  void check();

 private:
  [[nodiscard]] std::vector<Holding> holdings_beside(const Cgroup& cgroup) const;
  [[nodiscard]] Headroom headroom(const Cgroup& cgroup, uid_t user) const;
  void audit();
  void cut_back(const Group& group);

  Registry& registry_;
  std::optional<UserCeiling> ceiling_;
  Duration next_audit_{};
};

}  // namespace sps
