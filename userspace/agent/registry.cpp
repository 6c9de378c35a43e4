// SPDX-License-Identifier: GPL-2.0
#include "agent/registry.h"

#include "agent/log.h"
#include "kernel/threads.h"
#include "kernel/topology.h"

namespace sps {
namespace {

void store(const Cgroup& cgroup, const Placement& placement, const Terms& terms, Origin origin,
           uid_t user) {
  const auto home =
      placement.pieces.empty() ? std::nullopt : std::optional(placement.pieces.front().cpu);
  cgroup.write_tag(encode_tag(
      {placement.reservation, home, terms.goal, origin, terms.service, user, terms.auto_period}));
}

// So that after a restart it does not take the room of whoever has come there since.
void forget_stored_home(const Group& group) {
  try {
    store(group.cgroup, group.placement, group.terms(), group.origin, group.user);
  } catch (const Error&) {
    return;  // the cgroup is gone
  }
}

bool is_above_cpu_max(const Cgroup& cgroup, const Reservation& reservation) {
  return reservation.time >
         scale(reservation.period, std::min<double>(cgroup.cpu_max(), SPS_MAX_CPUS));
}

// Logs each change.
void note_health(Group& group, const std::string& fault) {
  if (std::exchange(group.fault, fault) != fault) {
    log("{} is {}{}", group.cgroup.name(), fault.empty() ? "restored" : "degraded: ", fault);
  }
  const bool above =
      !group.terms().released() && is_above_cpu_max(group.cgroup, group.placement.reservation);
  if (!std::exchange(group.above_cpu_max, above) && above) {
    log("warning for {}: {}", group.cgroup.name(), kCpuMaxWarning);
  }
}

}  // namespace

std::string describe(const Group& group) {
  if (group.auto_period) {
    return fmt::format("{} has {}", group.cgroup.name(), group.terms().describe());
  }
  return fmt::format("{} has {} on CPU {}", group.cgroup.name(), group.terms().describe(),
                     format_cpu_list(homes_of(group.placement)));
}

Registry::Registry(Scheduler& scheduler, Learner& learner, Journal& journal, Watcher& watcher,
                   double cap)
    : scheduler_(scheduler),
      learner_(learner),
      journal_(journal),
      watcher_(watcher),
      admission_(cap) {
  std::vector<Claim> claims;
  std::vector<Cgroup> pending = Cgroup::find("/").children();
  for (std::size_t next = 0; next < pending.size(); ++next) {
    const Cgroup cgroup = pending[next];
    if (const std::optional<Claim> claim = restore(cgroup)) {
      claims.push_back(*claim);
    }
    for (Cgroup& child : cgroup.children()) {
      pending.push_back(std::move(child));
    }
  }
  settle(claims);
}

std::optional<Registry::Claim> Registry::restore(const Cgroup& cgroup) {
  const std::optional<std::string> text = cgroup.read_tag();
  if (!text) {
    return std::nullopt;
  }
  Group& group = groups_.emplace(cgroup.id(), Group{cgroup}).first->second;
  try {
    const Tag tag = decode_tag(*text);
    if (groups_.size() > kMaxGroups) {
      fail("there are more than {} tags: unset this one", kMaxGroups);
    }
    enrol(group);
    group.goal = tag.goal;
    group.origin = tag.origin;
    group.user = tag.user;
    group.auto_period = tag.auto_period;
    group.service = tag.service;
    install(group, {tag.reservation, {}});
    return Claim{&group, {tag.reservation, {{tag.home.value_or(-1), Duration::zero()}}}};
  } catch (const Error& error) {
    group.fault = error.what();
    log("{} is left alone: {}", cgroup.name(), group.fault);
    return std::nullopt;
  }
}

// Nobody may take the room that another had: first come those that can stay where they were, then
// the split ones, whose tags name only their first home, and then those that must move or had none.
void Registry::settle(const std::vector<Claim>& claims) {
  const auto stays = [&](const Claim& claim) {
    try {
      const Placement found =
          find_homes(admission_, claim.stored.reservation, reach_of(*claim.group), claim.stored);
      return homes_of(found) == homes_of(claim.stored);
    } catch (const Error&) {
      return false;
    }
  };
  // Among the split ones, those with the least choice go first.
  const auto rank = [&](const Claim& claim) {
    const auto& [reservation, pieces] = claim.stored;
    const bool split = pieces.front().cpu >= 0 && reservation.load() > admission_.cap();
    return split ? reach_of(*claim.group).allowed.size() : SIZE_MAX;
  };
  std::multimap<std::size_t, Claim> others;
  for (const Claim& claim : claims) {
    if (stays(claim)) {
      rehome(*claim.group, claim.stored);
    } else {
      others.emplace(rank(claim), claim);
    }
  }
  for (const auto& [order, claim] : others) {
    rehome(*claim.group, claim.stored);
  }
}

void Registry::enrol(Group& group) {
  watcher_.yield_to(group.cgroup);
  group.id = scheduler_.groups().add(group.cgroup.id());
  journal_.open(group.id, group.cgroup.name());
}

// The nearest tag wins, so theirs would take threads out of the group at `cgroup`.
void Registry::untag_users_below(const Cgroup& cgroup) {
  for (auto next = groups_.begin(); next != groups_.end();) {
    const Group& group = (next++)->second;
    if (group.origin == Origin::kUser && group.cgroup.id() != cgroup.id() &&
        group.cgroup.within(cgroup)) {
      log("{} loses the tag of user {} to {}", group.cgroup.name(), group.user, cgroup.name());
      group.cgroup.remove_tag();
      forget(group.cgroup.id());
    }
  }
}

const Group& Registry::set(const Cgroup& cgroup, const Terms& terms, Origin origin, uid_t user) {
  terms.check();
  if (cgroup.name() == "/") {
    fail("the root cgroup holds every task and cannot be tagged: name a cgroup below it");
  }
  check_timing(terms.reservation);
  if (origin == Origin::kContainer && is_above_cpu_max(cgroup, terms.largest())) {
    fail("cannot reserve {}: its cpu.max allows {} of a CPU; reserve less, or raise that limit",
         terms.largest().describe(), format_percent(cgroup.cpu_max()));
  }
  const auto found = groups_.find(cgroup.id());
  const bool known = found != groups_.end() && found->second.id != 0;
  if (const auto stored = cgroup.read_tag(); stored && !known) {
    try {
      decode_tag(*stored);
    } catch (const Error& error) {
      fail("cannot tag {}: {}", cgroup.name(), error.what());
    }
  }
  const Reach reach = reach_of(cgroup, terms.service);
  const auto admit = [&] {
    if (!known && groups_.size() >= kMaxGroups) {
      fail("cannot tag {}: the limit is {} groups; unset another", cgroup.name(), kMaxGroups);
    }
    if (terms.released()) {
      return Placement{terms.reservation, {}};
    }
    return find_homes(admission_, terms.reservation, reach,
                      known ? groups_.at(cgroup.id()).placement : Placement());
  };
  Placement placement;
  try {
    placement = admit();
  } catch (const Error&) {
    // Removed cgroups may still hold the room. Rules prune once for all their cgroups.
    if (origin == Origin::kRule) {
      throw;
    }
    prune();
    if (!cgroup.exists()) {
      throw;
    }
    placement = admit();
  }

  store(cgroup, placement, terms, origin, user);
  Group& group = groups_.try_emplace(cgroup.id(), Group{cgroup}).first->second;
  if (!known) {
    enrol(group);
  }
  if (origin != Origin::kUser && (!known || group.origin == Origin::kUser)) {
    untag_users_below(cgroup);
  }
  group.goal = terms.goal;
  group.origin = origin;
  group.no_match = reach.no_match;
  group.user = user;
  const Service served = group.terms().served();
  group.service = terms.service;
  group.auto_period = terms.auto_period;
  if (served != terms.served() || placement != group.placement) {
    install(group, placement);
  }
  note_health(group, terms.released() ? "" : find_fault(placement, reach));
  return group;
}

void Registry::check_timing(const Reservation& reservation) const {
  if (reservation.deadline < scheduler_.min_deadline()) {
    fail(
        "a period or deadline of {} is too short for PREEMPT_RT, which has no BPF timers: choose "
        "at least {}",
        format_duration(reservation.deadline), format_duration(scheduler_.min_deadline()));
  }
}

void Registry::unset(const Cgroup& cgroup) {
  if (!groups_.contains(cgroup.id()) && !cgroup.read_tag()) {
    fail("{} is not tagged: `spsctl list` shows the cgroups that are", cgroup.name());
  }
  cgroup.remove_tag();
  forget(cgroup.id());
}

void Registry::prune() {
  for (auto next = groups_.begin(); next != groups_.end();) {
    const Cgroup& cgroup = (next++)->second.cgroup;
    if (!cgroup.exists()) {
      forget(cgroup.id());
    }
  }
}

void Registry::review(std::uint64_t cgroup_id) {
  const auto found = groups_.find(cgroup_id);
  if (found == groups_.end() || found->second.id == 0) {
    return;
  }
  if (found->second.cgroup.exists()) {
    rehome(found->second, found->second.placement);
  } else {
    forget(cgroup_id);
  }
}

void Registry::rehome(Group& group, const Placement& preferred) {
  if (group.terms().released()) {
    return;
  }
  const Reach reach = reach_of(group);
  group.no_match = reach.no_match;
  const CpuSet homes = homes_of(group.placement);
  const bool had_claim = !preferred.pieces.empty();
  const bool usable = !homes.empty() && intersect(homes, reach.allowed) == homes;
  if (usable && find_fault(group.placement, reach).empty()) {
    note_health(group, "");
    return;
  }
  try {
    const Placement placement = find_homes(admission_, preferred.reservation, reach, preferred);
    if (homes_of(placement) != homes) {
      store(group.cgroup, placement, group.terms(), group.origin, group.user);
      install(group, placement);
      log("{} is served on CPU {}", group.cgroup.name(), format_cpu_list(homes_of(placement)));
    }
    note_health(group, find_fault(placement, reach));
  } catch (const Error& error) {
    if (!usable && !homes.empty()) {
      install(group, {group.placement.reservation, {}});
    }
    if (had_claim && group.placement.pieces.empty()) {
      forget_stored_home(group);
    }
    note_health(group, error.what());
  }
}

Reach Registry::reach_of(const Cgroup& cgroup, const Service& service) const {
  Reach reach{.allowed = scheduler_.online(), .taken = taken_};
  if (const auto cpuset = cgroup.cpuset()) {
    reach.allowed = intersect(reach.allowed, *cpuset);
  }
  const std::vector<pid_t> threads = threads_of(cgroup);
  const std::vector<pid_t> selected = select_threads(service, threads);
  if (selected.empty() && !threads.empty()) {
    reach.no_match = explain_no_match(service, threads);
  }
  for (const pid_t thread : selected) {
    if (in_higher_class(thread)) {
      reach.higher.push_back(thread);
    } else if (auto affinity = affinity_of(thread)) {
      reach.affinities.insert(std::move(*affinity));
    }
  }
  return reach;
}

std::vector<pid_t> Registry::threads_of(const Cgroup& cgroup) const {
  std::vector<pid_t> threads = cgroup.threads();
  for (const Cgroup& child : cgroup.children()) {
    // A cgroup whose tag is unreadable belongs to the group above it.
    if (const auto found = groups_.find(child.id());
        found == groups_.end() || found->second.id == 0) {
      std::ranges::copy(threads_of(child), std::back_inserter(threads));
    }
  }
  return threads;
}

void Registry::install(Group& group, const Placement& placement) {
  std::vector<u32> pieces =
      scheduler_.groups().place(group.id, placement, admission_, group.terms().served());
  // The new come first, so that a CPU that stays a home keeps its measure of idle time.
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    learner_.add_piece(pieces[i], placement.pieces[i], placement.reservation.deadline);
  }
  release(group);
  admission_.hold(placement);
  group.placement = placement;
  group.pieces = std::move(pieces);
}

void Registry::release(Group& group) {
  admission_.release(group.placement);
  for (const u32 piece : group.pieces) {
    learner_.remove_piece(piece);
  }
}

void Registry::forget(std::uint64_t cgroup_id) {
  if (auto node = groups_.extract(cgroup_id); node && node.mapped().id != 0) {
    scheduler_.groups().remove(node.mapped().id);
    journal_.close(node.mapped().id);
    release(node.mapped());
  }
}

}  // namespace sps
