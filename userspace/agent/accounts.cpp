// SPDX-License-Identifier: GPL-2.0
#include "agent/accounts.h"

#include <grp.h>
#include <pwd.h>

#include <cmath>

#include "control/config.h"
#include "control/log.h"
#include "control/no_ceiling.h"
#include "kernel/clock.h"

namespace sps {
namespace {

constexpr Duration kAuditInterval = std::chrono::seconds(2);

bool is_tag_of(const Group& group, uid_t user) {
  return group.origin == Origin::kUser && group.owner.user == user;
}

// A tag of version 2 does not say which Unix groups its user was in.
Peer with_unix_groups(Peer peer) {
  if (const passwd* user = peer.unix_groups.empty() ? getpwuid(peer.user) : nullptr) {
    int count = NGROUPS_MAX;
    peer.unix_groups.resize(count);
    getgrouplist(user->pw_name, user->pw_gid, peer.unix_groups.data(), &count);
    peer.unix_groups.resize(count);
  }
  return peer;
}

}  // namespace

Accounts::Accounts(Registry& registry, std::optional<UserCeiling> ceiling) : registry_(registry) {
  replace(std::move(ceiling));
}

void Accounts::replace(std::optional<UserCeiling> ceiling) {
  ceiling_ = std::move(ceiling);
  dismiss_unlisted();
  audit();
}

void Accounts::dismiss_unlisted() {
  for (const auto& [key, group] : Groups(registry_.groups())) {
    if (group.origin == Origin::kUser &&
        !(ceiling_ && ceiling_->allows(with_unix_groups(group.owner)))) {
      registry_.unset(group.subject);
      log("{} is no longer tagged: user {} has no ceiling", group.subject.name(), group.owner.user);
    }
  }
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
void Accounts::check_owner(const Subject& subject, uid_t user) {
  if (!subject.is_cgroup()) {
    if (subject.strays().empty() || !subject.strays().begin()->belongs_to(user)) {
      fail("process {} does not belong to user {}, so this needs root: name one of your own",
           subject.pid(), user);
    }
    return;
  }
  const Cgroup& cgroup = subject.cgroup();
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

const Group& Accounts::set(const Subject& subject, Request request, const Peer& peer) {
  check_request(request);
  check_owner(subject, peer.user);
  registry_.prune();
  for (const auto& [key, group] : registry_.groups()) {
    if ((key == subject.key() || group.subject.covers(subject.cgroup())) &&
        !is_tag_of(group, peer.user)) {
      fail("{} has a tag that is not yours, so tagging {} needs root", group.subject.name(),
           key == subject.key() ? "it" : "a cgroup below it");
    }
  }
  check_group_count(peer.user, holdings_beside(subject, false));

  const Group* known = registry_.find(subject.key());
  Headroom room = headroom(known != nullptr ? known->subject : subject, peer.user);
  for (Terms& terms : request) {
    Reservation& reservation = terms.reservation;
    // Where an automatic one starts is only a guess.
    if (terms.goal) {
      reservation.time = std::clamp(room.most_time(reservation), kMinReservation, reservation.time);
    }
    if (!(terms.goal && terms.auto_period) && !room.fits(reservation)) {
      const double switching = reservation.load() - reservation.util();
      fail("cannot reserve {}{}{}: {}; ask for less, or unset another group",
           reservation.describe(),
           switching > 0 ? fmt::format(" and {} for switching so often", format_percent(switching))
                         : "",
           &terms != request.data() ? " beside its other loops" : "", room.cause);
    }
    room.share -= reservation.load();
  }
  return registry_.set(subject, request, Origin::kUser, peer);
}

void Accounts::unset(const Subject& subject, uid_t user) {
  const Group* group = registry_.find(subject.key());
  if (group == nullptr || subject.is_cgroup() || !is_tag_of(*group, user)) {
    check_owner(subject, user);
  }
  if (group != nullptr ? !is_tag_of(*group, user) : subject.cgroup().read_tag().has_value()) {
    fail("{} has a tag that is not yours, so removing it needs root", subject.name());
  }
  registry_.unset(subject);
}

double Accounts::room_for(const Group& group) const {
  return group.origin == Origin::kUser ? headroom(group.subject, group.owner.user).share
                                       : SPS_MAX_CPUS;
}

double Accounts::room_for_trial(const Group& group, int trials) const {
  if (group.origin != Origin::kUser) {
    return std::clamp<double>(group.subject.cgroup().cpu_max() - group.load(), 0, SPS_MAX_CPUS);
  }
  const double free = headroom(group.subject, group.owner.user, true).share - group.load();
  return std::max(0.0, std::min(free, (room_for(group) - group.load()) / trials));
}

void Accounts::check() {
  if (read_clock() >= next_audit_) {
    audit();
  }
}

std::vector<Holding> Accounts::holdings_beside(const Subject& subject, bool trials) const {
  std::vector<Holding> holdings;
  for (const auto& [key, group] : registry_.groups()) {
    if (group.origin == Origin::kUser && key != subject.key()) {
      holdings.push_back({group.owner.user, group.load(trials)});
    }
  }
  return holdings;
}

// Guaranteed time is never throttled, so all the groups under a cpu.max must fit into it together.
Headroom Accounts::headroom(const Subject& subject, uid_t user, bool trials) const {
  Headroom room = ceiling_.value_or(UserCeiling()).headroom(user, holdings_beside(subject, trials));
  for (const Cgroup& place : subject.places()) {
    for (const Cgroup& above : place.lineage()) {
      const double limit = above.own_cpu_max().value_or(HUGE_VAL);
      if (!std::isfinite(limit)) {
        continue;
      }
      double held = 0;
      for (const auto& [key, group] : registry_.groups()) {
        held += key != subject.key() && group.subject.reaches_into(above) ? group.load(trials) : 0;
      }
      room.narrow(
          {limit - held, fmt::format("the cpu.max of {} is {}, and other groups under it hold {}",
                                     above.name(), format_percent(limit), format_percent(held))});
    }
  }
  return room;
}

// The newest cgroups go first.
void Accounts::audit() {
  next_audit_ = read_clock() + kAuditInterval;
  std::vector<Group> groups;
  for (const auto& [key, group] : registry_.groups()) {
    if (group.origin == Origin::kUser && group.load() > 0) {
      groups.push_back(group);
    }
  }
  for (auto next = groups.rbegin(); next != groups.rend(); ++next) {
    try {
      cut_back(*next);
    } catch (const Error& error) {
      log("warning for {}: {}", next->subject.name(), error.what());
    }
  }
}

void Accounts::cut_back(const Group& group) {
  if (!group.subject.exists()) {
    registry_.review(group.subject.key());
    return;
  }
  const Headroom room = headroom(group.subject, group.owner.user);
  std::vector<LoopPlan> plans;
  double rigid = 0;
  for (const Loop& loop : group.loops) {
    plans.insert(plans.end(), loop.yields ? 0 : 1, loop.plan);
    rigid += group.is_elastic(loop.plan.key) ? 0 : loop.load();
  }
  if (rigid > 0 && !room.fits(rigid)) {
    registry_.unset(group.subject);
    log("{} is no longer tagged: {}", group.subject.name(), room.cause);
  } else if (!room.fits(group.load())) {
    registry_.serve(group.subject.key(), plans, room.share);
    log("{} is cut to {}: {}", group.subject.name(), format_percent(std::max(room.share, 0.0)),
        room.cause);
  }
}

}  // namespace sps
