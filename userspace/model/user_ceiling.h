// SPDX-License-Identifier: GPL-2.0
// How much ordinary users may reserve. All shares are in CPUs.
#pragma once

#include <functional>
#include <set>
#include <span>
#include <string>

#include "model/peer.h"
#include "model/reservation.h"

namespace sps {

// Most of the table of groups is left to root.
inline constexpr std::size_t kMaxGroupsPerUser = 16;
inline constexpr std::size_t kMaxGroupsOfUsers = 256;

// What one of a user's groups takes.
struct Holding {
  uid_t user;
  double load;
};

// The most that one group may take, and what holds it to that.
struct Headroom {
  double share;
  std::string cause;

  [[nodiscard]] bool fits(double load) const;
  [[nodiscard]] bool fits(const Reservation& reservation) const { return fits(reservation.load()); }
  // The longest time that fits, at the deadline of `reservation`. It may be zero.
  [[nodiscard]] Duration most_time(const Reservation& reservation) const;
  // Takes the place of this one, if it is smaller.
  void narrow(Headroom other);
};

struct UserCeiling {
  std::set<uid_t> users{};
  std::set<gid_t> unix_groups{};
  double each = 0;
  double total = 0;
  std::vector<std::pair<uid_t, uid_t>> ranges{};  // of more users, from the first to the last

  [[nodiscard]] bool allows(const Peer& peer) const;

  // For a group of `user`, beside the `others` of all users.
  [[nodiscard]] Headroom headroom(uid_t user, std::span<const Holding> others) const;
};

// Cuts `wishes` so that no user gets more than their `limit`, nor all more than `total`. Users get
// equal parts as far as they want them, and each user's earlier wishes are met first.
void share_among_users(std::span<Holding> wishes, const std::function<double(uid_t)>& limit,
                       double total);

// Throws Error if `user` may not have one more group.
void check_group_count(uid_t user, std::span<const Holding> others);

}  // namespace sps
