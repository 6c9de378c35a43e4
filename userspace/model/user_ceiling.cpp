// SPDX-License-Identifier: GPL-2.0
#include "model/user_ceiling.h"

#include <algorithm>
#include <map>

#include "model/error.h"

namespace sps {
namespace {

// So that a third of a period, rounded to nanoseconds, is not above a third.
constexpr double kShareTolerance = 1e-5;

}  // namespace

bool Headroom::fits(double load) const { return load <= share + kShareTolerance; }

Duration Headroom::most_time(const Reservation& reservation) const {
  const Duration time = scale(reservation.deadline, share) - reservation.overhead();
  return std::chrono::floor<std::chrono::microseconds>(std::max(time, Duration::zero()));
}

void Headroom::narrow(Headroom other) {
  if (other.share < share) {
    *this = std::move(other);
  }
}

bool UserCeiling::allows(const Peer& peer) const {
  const auto holds_user = [&](const auto& range) {
    return peer.user >= range.first && peer.user <= range.second;
  };
  return users.contains(peer.user) || std::ranges::any_of(ranges, holds_user) ||
         std::ranges::any_of(peer.unix_groups, [&](gid_t id) { return unix_groups.contains(id); });
}

Headroom UserCeiling::headroom(uid_t user, std::span<const Holding> others) const {
  double by_user = 0;
  double by_all = 0;
  for (const Holding& other : others) {
    by_user += other.user == user ? other.load : 0;
    by_all += other.load;
  }
  Headroom room{each - by_user,
                fmt::format("the ceiling for a user is {}, and user {} holds {} elsewhere",
                            format_percent(each), user, format_percent(by_user))};
  room.narrow({total - by_all,
               fmt::format("the ceiling for all users together is {}, and they hold {} elsewhere",
                           format_percent(total), format_percent(by_all))});
  return room;
}

void share_among_users(std::span<Holding> wishes, const std::function<double(uid_t)>& limit,
                       double total) {
  std::map<uid_t, double> parts;
  for (const Holding& wish : wishes) {
    parts[wish.user] += wish.load;
  }
  std::multimap<double, uid_t> modest_first;
  for (const auto& [user, wanted] : parts) {
    modest_first.emplace(std::min(wanted, limit(user)), user);
  }
  for (auto left = static_cast<double>(parts.size()); const auto& [wanted, user] : modest_first) {
    total -= parts[user] = std::max(0.0, std::min(wanted, total / left--));
  }
  for (Holding& wish : wishes) {
    wish.load = std::min(wish.load, parts[wish.user]);
    parts[wish.user] -= wish.load;
  }
}

void check_group_count(uid_t user, std::span<const Holding> others) {
  if (static_cast<std::size_t>(std::ranges::count(others, user, &Holding::user)) >=
      kMaxGroupsPerUser) {
    fail("the limit is {} groups for a user: unset one of yours", kMaxGroupsPerUser);
  }
  if (others.size() >= kMaxGroupsOfUsers) {
    fail("the limit is {} groups for all users together: unset one, or ask root",
         kMaxGroupsOfUsers);
  }
}

}  // namespace sps
