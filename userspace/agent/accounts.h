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
  static void check_owner(const Subject& subject, uid_t user);
  const Group& set(const Subject& subject, Request request, const Peer& peer);
  // For what a rule gives, which counts against the ceiling of the user whose cgroup it is.
  const Group& set_by_rule(const Cgroup& cgroup, Request request);
  // Returns that user, or 0 if there is none.
  [[nodiscard]] uid_t check_rule_user(const Cgroup& cgroup) const;
  void unset(const Subject& subject, uid_t user);

  // In CPUs: the most that the loops of `group` may hold, and what that leaves for its trial. Only
  // a user's group is held to anything.
  [[nodiscard]] double room_for(const Group& group) const;
  // Likewise for its trial, which is one of so many `trials` of its user.
  [[nodiscard]] double room_for_trial(const Group& group, int trials) const;

  // Cuts the `wishes` of found programs to what their users' ceilings leave, in fair parts.
  void share_ceilings(std::span<Holding> wishes) const;

  // Call it about every 100 ms. No event announces a new cpu.max, so it looks now and then.
  void check();

 private:
  // What a request must fit beside. Each is the one before and more.
  enum class Rivals { kAsked, kFound, kTrials };

  static double load_of(const Group& group, Rivals rivals);
  [[nodiscard]] std::vector<Holding> holdings_beside(std::uint64_t key, Rivals rivals) const;
  [[nodiscard]] Headroom headroom(const Subject& subject, uid_t user, Rivals rivals) const;
  [[nodiscard]] Headroom headroom(const Group& group) const;
  const Group& grant(const Subject& subject, Request request, Origin origin, const Peer& peer);
  void dismiss_unlisted();
  void audit();
  void cut_back(const Group& group);

  Registry& registry_;
  std::optional<UserCeiling> ceiling_;
  Duration next_audit_{};
  Duration next_rare_audit_{};
};

}  // namespace sps
