// SPDX-License-Identifier: GPL-2.0
#include "agent/accounts.h"

#include <cmath>

#include "agent/config.h"
#include "agent/log.h"
#include "control/no_ceiling.h"
#include "kernel/clock.h"

namespace sps {
namespace {

constexpr Duration kAuditInterval = std::chrono::seconds(2);

// One that has no home for the moment counts, as it gets one again without asking.
double load_of(const Group& group) {
  return group.id == 0 || group.terms().released() ? 0 : group.placement.reservation.load();
}

bool is_tag_of(const Group& group, uid_t user) {
  return group.origin == Origin::kUser && group.user == user;
}

}  // namespace

Accounts::Accounts(Registry& registry, std::optional<UserCeiling> ceiling) : registry_(registry) {
  replace(std::move(ceiling));
}

void Accounts::replace(std::optional<UserCeiling> ceiling) {
  ceiling_ = std::move(ceiling);
  audit();
}

void Accounts::check_allowed(const Peer& peer) const {
  if (!ceiling_) {
    throw NoCeiling(
        fmt::format("this needs root, or a ceiling for users: run it with sudo, or have the "
                    "administrator add [users] to {}",
                    kDefaultConfigPath));
  }
  if (!ceiling_->allows(peer)) {
    fail(
        "this needs root, or a ceiling for user {0}: run it with sudo, or have the administrator "
        "add {0} to `allow` under [users] in {1}. A new Unix group counts from the next login",
        peer.user, kDefaultConfigPath);
  }
}

// A user can give cgroups to their subordinate ids, which must not get a ceiling each.
void Accounts::check_owner(const Cgroup& cgroup, uid_t user) {
  if (cgroup.owner() != user) {
    fail("{} does not belong to user {}, so this needs root: name a cgroup of your own",
         cgroup.name(), user);
  }
  for (const Cgroup& above : cgroup.lineage()) {
    if (const uid_t owner = above.owner().value_or(0); owner != 0 && owner != user) {
      fail("{} is in the tree of user {}, so this needs root or that user", cgroup.name(), owner);
    }
  }
}

const Group& Accounts::set(const Cgroup& cgroup, Terms terms, uid_t user) {
  terms.check();
  check_owner(cgroup, user);
  registry_.prune();
  for (const auto& [cgroup_id, group] : registry_.groups()) {
    if (cgroup.within(group.cgroup) && !is_tag_of(group, user)) {
      fail("{} has a tag that is not yours, so tagging {} needs root", group.cgroup.name(),
           cgroup_id == cgroup.id() ? "it" : "a cgroup below it");
    }
  }
  check_group_count(user, holdings_beside(cgroup));

  const Headroom room = headroom(cgroup, user);
  Reservation& reservation = terms.reservation;
  // Where an automatic one starts is only a guess.
  if (terms.goal) {
    reservation.time = std::clamp(room.most_time(reservation), kMinReservation, reservation.time);
  }
  if (!terms.released() && !room.fits(reservation)) {
    const double switching = reservation.load() - reservation.util();
    fail("cannot reserve {}{}: {}; ask for less, or unset another group", reservation.describe(),
         switching > 0 ? fmt::format(" and {} for switching so often", format_percent(switching))
                       : "",
         room.cause);
  }
  return registry_.set(cgroup, terms, Origin::kUser, user);
}

void Accounts::unset(const Cgroup& cgroup, uid_t user) {
  check_owner(cgroup, user);
  const auto found = registry_.groups().find(cgroup.id());
  if (found != registry_.groups().end() ? !is_tag_of(found->second, user)
                                        : cgroup.read_tag().has_value()) {
    fail("{} has a tag that is not yours, so removing it needs root", cgroup.name());
  }
  registry_.unset(cgroup);
}

Duration Accounts::allowed_time(const Group& group, const Reservation& wanted) const {
  if (group.origin != Origin::kUser) {
    return wanted.time;
  }
  const Headroom room = headroom(group.cgroup, group.user);
  return room.fits(wanted) ? wanted.time : room.most_time(wanted);
}

void Accounts::check() {
  if (read_clock() >= next_audit_) {
    audit();
  }
}

std::vector<Holding> Accounts::holdings_beside(const Cgroup& cgroup) const {
  std::vector<Holding> holdings;
  for (const auto& [cgroup_id, group] : registry_.groups()) {
    if (group.origin == Origin::kUser && cgroup_id != cgroup.id()) {
      holdings.push_back({group.user, load_of(group)});
    }
  }
  return holdings;
}

// Guaranteed time is never throttled, so all the groups under a cpu.max must fit into it together.
Headroom Accounts::headroom(const Cgroup& cgroup, uid_t user) const {
  Headroom room = ceiling_.value_or(UserCeiling()).headroom(user, holdings_beside(cgroup));
  for (const Cgroup& above : cgroup.lineage()) {
    const double limit = above.own_cpu_max().value_or(HUGE_VAL);
    if (!std::isfinite(limit)) {
      continue;
    }
    double held = 0;
    for (const auto& [cgroup_id, group] : registry_.groups()) {
      held += cgroup_id != cgroup.id() && group.cgroup.within(above) ? load_of(group) : 0;
    }
    room.narrow(
        {limit - held, fmt::format("the cpu.max of {} is {}, and other groups under it hold {}",
                                   above.name(), format_percent(limit), format_percent(held))});
  }
  return room;
}

// The newest cgroups go first.
void Accounts::audit() {
  next_audit_ = read_clock() + kAuditInterval;
  std::vector<Group> groups;
  for (const auto& [cgroup_id, group] : registry_.groups()) {
    if (group.origin == Origin::kUser) {
      groups.push_back(group);
    }
  }
  for (auto next = groups.rbegin(); next != groups.rend(); ++next) {
    try {
      cut_back(*next);
    } catch (const Error& error) {
      log("warning for {}: {}", next->cgroup.name(), error.what());
    }
  }
}

void Accounts::cut_back(const Group& group) {
  if (!group.cgroup.exists()) {
    registry_.review(group.cgroup.id());
    return;
  }
  const Headroom room = headroom(group.cgroup, group.user);
  Terms terms = group.terms();
  if (ceiling_ && (terms.released() || room.fits(terms.reservation))) {
    return;
  }
  terms.reservation.time = room.most_time(terms.reservation);
  if (terms.goal && terms.reservation.time >= kMinReservation && !group.pieces.empty()) {
    registry_.set(group.cgroup, terms, group.origin, group.user);
    log("{} is cut to {}: {}", group.cgroup.name(), terms.reservation.describe(), room.cause);
  } else if (ceiling_ && terms.goal && terms.auto_period) {
    terms.reservation.time = kMinReservation;
    terms.auto_period->released = true;
    registry_.set(group.cgroup, terms, group.origin, group.user);
    log("{} waits for room: {}", group.cgroup.name(), room.cause);
  } else {
    registry_.unset(group.cgroup);
    log("{} is no longer tagged: {}", group.cgroup.name(), room.cause);
  }
}

}  // namespace sps
