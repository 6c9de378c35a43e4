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
// For found programs, which a desktop has all day.
constexpr Duration kRareAuditInterval = std::chrono::seconds(10);

bool is_tag_of(const Group& group, uid_t user) {
  return (group.origin == Origin::kUser || group.is_found()) && group.owner.user == user;
}

// Neither a rule nor a tag of version 2 says which Unix groups its user is in.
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
  next_rare_audit_ = {};
  audit();
}

void Accounts::dismiss_unlisted() {
  for (const auto& [key, group] : Groups(registry_.groups())) {
    if (!group.owner.is_root() && !(ceiling_ && ceiling_->allows(with_unix_groups(group.owner)))) {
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
  return grant(subject, std::move(request), Origin::kUser, peer);
}

uid_t Accounts::check_rule_user(const Cgroup& cgroup) const {
  const uid_t user = user_of_cgroup(cgroup.name());
  if (user != 0 &&
      !(ceiling_ && (ceiling_->allows({user}) || ceiling_->allows(with_unix_groups({user}))))) {
    fail("user {0} has no ceiling: have the administrator add {0} to `allow` under [users] in {1}",
         user, kDefaultConfigPath);
  }
  return user;
}

const Group& Accounts::set_by_rule(const Cgroup& cgroup, Request request) {
  const uid_t user = check_rule_user(cgroup);
  return user == 0 ? registry_.set(Subject(cgroup), request, Origin::kRule)
                   : grant(Subject(cgroup), std::move(request), Origin::kRule, {user});
}

const Group& Accounts::grant(const Subject& subject, Request request, Origin origin,
                             const Peer& peer) {
  check_group_count(peer.user, holdings_beside(subject.key(), Rivals::kAsked));
  const Group* known = registry_.find(subject.key());
  Headroom room = headroom(known != nullptr ? known->subject : subject, peer.user, Rivals::kAsked);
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
  return registry_.set(subject, request, origin, peer);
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
  if (!group.owner.is_root()) {
    return headroom(group).share;
  }
  return group.is_found() ? std::min<double>(group.subject.cgroup().cpu_max(), SPS_MAX_CPUS)
                          : SPS_MAX_CPUS;
}

double Accounts::room_for_trial(const Group& group, int trials) const {
  if (group.owner.is_root()) {
    return std::clamp<double>(group.subject.cgroup().cpu_max() - group.load(), 0, SPS_MAX_CPUS);
  }
  const double free =
      headroom(group.subject, group.owner.user, Rivals::kTrials).share - group.load();
  return std::max(0.0, std::min(free, (room_for(group) - group.load()) / trials));
}

void Accounts::share_ceilings(std::span<Holding> wishes) const {
  const UserCeiling ceiling = ceiling_.value_or(UserCeiling());
  const std::vector<Holding> asked = holdings_beside(0, Rivals::kAsked);
  double total = ceiling.total;
  for (const Holding& holding : asked) {
    total -= holding.load;
  }
  share_among_users(
      wishes, [&](uid_t user) { return ceiling.headroom(user, asked).share; }, total);
}

void Accounts::check() {
  if (read_clock() >= next_audit_) {
    audit();
  }
}

double Accounts::load_of(const Group& group, Rivals rivals) {
  return group.is_found() && rivals == Rivals::kAsked ? 0 : group.load(rivals == Rivals::kTrials);
}

std::vector<Holding> Accounts::holdings_beside(std::uint64_t key, Rivals rivals) const {
  std::vector<Holding> holdings;
  for (const auto& [other, group] : registry_.groups()) {
    if (!group.owner.is_root() && other != key && !(group.is_found() && rivals == Rivals::kAsked)) {
      holdings.push_back({group.owner.user, load_of(group, rivals)});
    }
  }
  return holdings;
}

Headroom Accounts::headroom(const Group& group) const {
  return headroom(group.subject, group.owner.user,
                  group.is_found() ? Rivals::kFound : Rivals::kAsked);
}

// Guaranteed time is never throttled, so all the groups under a cpu.max must fit into it together.
Headroom Accounts::headroom(const Subject& subject, uid_t user, Rivals rivals) const {
  Headroom room =
      ceiling_.value_or(UserCeiling()).headroom(user, holdings_beside(subject.key(), rivals));
  for (const Cgroup& place : subject.places()) {
    for (const Cgroup& above : place.lineage()) {
      const double limit = above.own_cpu_max().value_or(HUGE_VAL);
      if (!std::isfinite(limit)) {
        continue;
      }
      double held = 0;
      for (const auto& [key, group] : registry_.groups()) {
        held +=
            key != subject.key() && group.subject.reaches_into(above) ? load_of(group, rivals) : 0;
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
  const bool all = read_clock() >= next_rare_audit_;
  next_rare_audit_ = all ? read_clock() + kRareAuditInterval : next_rare_audit_;
  std::vector<Group> groups;
  for (const auto& [key, group] : registry_.groups()) {
    if (!group.owner.is_root() && group.load() > 0 && (all || !group.is_found())) {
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
  const Headroom room = headroom(group);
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
