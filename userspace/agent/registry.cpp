// SPDX-License-Identifier: GPL-2.0
#include "agent/registry.h"

#include "control/log.h"
#include "kernel/topology.h"

namespace sps {
namespace {

// Of `group` as it would be with `loops`.
void store(const Group& group, const std::vector<Loop>& loops) {
  if (group.is_found()) {
    return;
  }
  const std::set<ProcessId>& strays = group.subject.strays();
  Tag tag{group.request,
          {},
          group.origin,
          group.owner,
          group.subject.follows(),
          {strays.begin(), strays.end()}};
  for (std::size_t i = 0; i < std::min(loops.size(), tag.request.size()); ++i) {
    const Placement& placement = loops[i].placement;
    tag.homes.push_back(placement.pieces.empty() || loops[i].yields ? -1 : placement.pieces[0].cpu);
    if (!group.has_auto_period() && loops[i].load() > 0) {
      tag.request[i].reservation = placement.reservation;
    }
  }
  group.subject.write_tag(encode_tag(tag));
}

void store_if_there(const Group& group) {
  try {
    store(group, group.loops);
  } catch (const Error&) {
    return;  // the cgroup is gone
  }
}

std::vector<LoopPlan> first_plans(const Request& request) {
  return Estimator(request, {}, {}).plans();
}

double cpu_max_of(const Subject& subject) {
  double least = SPS_MAX_CPUS;
  for (const Cgroup& place : subject.places()) {
    least = std::min(least, place.cpu_max());
  }
  return least;
}

// Logs each change.
void note_health(Group& group) {
  std::string fault;
  double share = 0;
  for (const Loop& loop : group.loops) {
    fault = fault.empty() ? loop.fault : fault;
    share +=
        loop.yields ? 0 : ratio(loop.placement.reservation.time, loop.placement.reservation.period);
  }
  if (std::exchange(group.fault, fault) != fault) {
    log("{} is {}{}", group.subject.name(), fault.empty() ? "restored" : "degraded: ", fault);
  }
  const bool above = share > 0 && share > cpu_max_of(group.subject) + 1e-9;
  if (!std::exchange(group.above_cpu_max, above) && above) {
    log("warning for {}: {}", group.subject.name(), kCpuMaxWarning);
  }
}

}  // namespace

std::string describe(const Group& group) {
  return fmt::format("{} has {}{}", group.subject.name(), describe(group.request),
                     group.has_auto_period() ? "" : " on CPU " + format_cpu_list(group.homes()));
}

Registry::Registry(Scheduler& scheduler, Learner& learner, Journal& journal, Watcher& watcher,
                   double cap)
    : scheduler_(scheduler), watcher_(watcher), rooms_(groups_, scheduler, learner, journal, cap) {
  std::vector<Claim> claims;
  std::vector<Cgroup> pending = Cgroup::find("/").children();
  for (std::size_t next = 0; next < pending.size(); ++next) {
    const Cgroup cgroup = pending[next];
    if (const std::optional<std::string> text = cgroup.read_tag()) {
      restore(Subject(cgroup), *text, claims);
    }
    std::ranges::move(cgroup.children(), std::back_inserter(pending));
  }
  for (const std::string& suffix : Cgroup::find("/").tag_suffixes()) {
    restore_program(suffix, claims);
  }
  settle(claims);
}

void Registry::restore(const Subject& subject, const std::string& text,
                       std::vector<Claim>& claims) {
  Group& group = groups_.emplace(subject.key(), Group{subject}).first->second;
  try {
    const Tag tag = decode_tag(text);
    if (groups_.size() > kMaxGroups) {
      fail("there are more than {} tags: unset this one", kMaxGroups);
    }
    group.subject = subject.is_cgroup() ? Subject(subject.cgroup(), tag.follows) : subject;
    group.request = tag.request;
    group.origin = tag.origin;
    group.owner = tag.owner;
    // What they have started while no agent ran is theirs too.
    for (const ProcessId& stray : tag.strays) {
      for (const ProcessId& process : stray.exists() ? stray.family() : std::vector<ProcessId>()) {
        scheduler_.loops().follow(process.pid, subject.key());
      }
    }
    std::vector<Loop> loops;
    for (const LoopPlan& plan : first_plans(tag.request)) {
      const Piece home{tag.homes.at(loops.size()), Duration::zero()};
      claims.push_back({&group, loops.size(), {plan.reservation, {home}}});
      loops.push_back({.plan = plan, .placement = {plan.reservation, {}}});
    }
    rooms_.install(group, loops);
  } catch (const Error& error) {
    group.request.clear();
    group.fault = error.what();
    log("{} is left alone: {}", subject.name(), group.fault);
  }
}

// The root cgroup has the tags of programs, by their keys. Those that still have a cgroup of their
// own were found there.
void Registry::restore_program(const std::string& suffix, std::vector<Claim>& claims) {
  const Cgroup root = Cgroup::find("/");
  const std::uint64_t key = suffix.starts_with('.') ? std::strtoull(&suffix[1], nullptr, 10) : 0;
  if (key == 0 || groups_.contains(key)) {
    return;
  }
  const std::string text = root.read_tag(suffix).value_or("");
  try {
    const std::vector<ProcessId> strays = decode_tag(text).strays;
    if (std::ranges::any_of(strays, &ProcessId::exists)) {
      restore(Subject(key, strays), text, claims);
    } else {
      root.remove_tag(suffix);
    }
  } catch (const Error& error) {
    log("a program is left alone: {}", error.what());
  }
}

// Nobody may take the room that another had: first come those that can stay where they were, then
// the split ones, whose tags name only their first home, and then those that must move or had none.
void Registry::settle(const std::vector<Claim>& claims) {
  const auto reach_of = [&](const Claim& claim) {
    return rooms_.reach_of(*claim.group, claim.group->loops[claim.loop].plan);
  };
  const auto stays = [&](const Claim& claim) {
    try {
      return homes_of(find_homes(rooms_.admission(), claim.stored.reservation, reach_of(claim),
                                 claim.stored)) == homes_of(claim.stored);
    } catch (const Error&) {
      return false;
    }
  };
  const auto rehome = [&](const Claim& claim) {
    Loop& loop = claim.group->loops[claim.loop];
    rooms_.rehome(*claim.group, loop, claim.stored);
    if (!loop.pieces.empty()) {
      log("{} is served on CPU {}", claim.group->subject.name(),
          format_cpu_list(homes_of(loop.placement)));
    }
  };
  // Among the split ones, those with the least choice go first.
  std::multimap<std::size_t, Claim> others;
  for (const Claim& claim : claims) {
    const auto& [reservation, pieces] = claim.stored;
    if (stays(claim)) {
      rehome(claim);
    } else {
      const bool split = pieces.front().cpu >= 0 && reservation.load() > rooms_.admission().cap();
      others.emplace(split ? reach_of(claim).allowed.size() : SIZE_MAX, claim);
    }
  }
  for (const auto& [order, claim] : others) {
    rehome(claim);
  }
  track_programs();
  for (auto& [key, group] : groups_) {
    if (!group.loops.empty()) {
      store_if_there(group);
      note_health(group);
    }
  }
}

// The nearest tag wins, so theirs would take threads out of the group at `cgroup`.
void Registry::untag_users_below(const Cgroup& cgroup) {
  for (auto next = groups_.begin(); next != groups_.end();) {
    const Group& group = (next++)->second;
    if (group.origin == Origin::kUser && group.subject.key() != cgroup.id() &&
        group.subject.cgroup().within(cgroup)) {
      log("{} loses the tag of user {} to {}", group.subject.name(), group.owner.user,
          cgroup.name());
      unset(Subject(group.subject));
    }
  }
}

const Group& Registry::set(const Subject& subject, const Request& request, Origin origin,
                           const Peer& owner) {
  check_request(request);
  const Cgroup cgroup = subject.cgroup();
  if (subject.is_cgroup() && cgroup.name() == "/") {
    fail("the root cgroup holds every task and cannot be tagged: name a cgroup below it");
  }
  for (const Terms& terms : request) {
    check_timing(terms.reservation);
    if (const Reservation largest = terms.largest();
        origin == Origin::kContainer && largest.time > scale(largest.period, cpu_max_of(subject))) {
      fail("cannot reserve {}: its cpu.max allows {} of a CPU; reserve less, or raise that limit",
           largest.describe(), format_percent(cgroup.cpu_max()));
    }
  }
  const Group* old = find(subject.key());
  const bool known = old != nullptr && old->is_readable();
  const bool was_found = known && old->is_found();
  if (const auto stored = cgroup.read_tag(); stored && subject.is_cgroup() && !known) {
    try {
      decode_tag(*stored);
    } catch (const Error& error) {
      fail("cannot tag {}: {}", cgroup.name(), error.what());
    }
  }
  Group fresh = known ? *old : Group{subject};
  const bool goes_on =
      known && !was_found && fresh.has_auto_period() && same_request(fresh.request, request);
  const bool takes_over = origin != Origin::kUser && (!known || fresh.origin == Origin::kUser);
  fresh.subject = fresh.subject.follows() && !was_found ? fresh.subject : subject;
  fresh.request = request;
  fresh.origin = origin;
  fresh.owner = owner;

  const auto admit = [&] {
    if (!known && groups_.size() >= kMaxGroups) {
      fail("cannot tag {}: the limit is {} groups; unset another", subject.name(), kMaxGroups);
    }
    fresh.loops.resize(was_found ? 0 : fresh.loops.size());
    return rooms_.admit(fresh, first_plans(request), false);
  };
  std::vector<Loop> loops = fresh.loops;
  try {
    loops = goes_on ? loops : admit();
  } catch (const Error&) {
    // Removed cgroups may still hold the room. Rules prune once for all their cgroups.
    if (origin == Origin::kRule) {
      throw;
    }
    prune();
    if (!subject.exists() || (known && !groups_.contains(subject.key()))) {
      throw;
    }
    loops = admit();
  }

  store(fresh, loops);
  if (was_found) {
    forget(subject.key());
  }
  if (!known || was_found) {
    watcher_.yield_to(subject);
    follow(subject);
  }
  Group& group = groups_.insert_or_assign(subject.key(), fresh).first->second;
  if (!goes_on) {
    rooms_.install(group, loops);
  }
  if (takes_over && subject.is_cgroup()) {
    untag_users_below(cgroup);
  }
  note_health(group);
  return group;
}

void Registry::adopt(const Subject& subject, const Request& request, uid_t user) {
  // Half of the table is left to those who ask.
  if (groups_.size() >= kMaxGroups / 2) {
    fail("there are {} groups already", groups_.size());
  }
  follow(subject);
  const Group group{subject, request, Origin::kFound, {user}};
  rooms_.install(groups_.emplace(subject.key(), group).first->second, {});
}

void Registry::follow(const Subject& subject) {
  for (const ProcessId& stray : subject.strays()) {
    scheduler_.loops().follow(stray.pid, subject.key());
  }
}

void Registry::check_timing(const Reservation& reservation) const {
  if (reservation.deadline < scheduler_.min_deadline()) {
    fail(
        "a period or deadline of {} is too short for PREEMPT_RT, which has no BPF timers: choose "
        "at least {}",
        format_duration(reservation.deadline), format_duration(scheduler_.min_deadline()));
  }
}

void Registry::unset(const Subject& subject) {
  const Group* group = find(subject.key());
  if (group == nullptr && !(subject.is_cgroup() && subject.cgroup().read_tag())) {
    fail("{} is not tagged: `spsctl list` shows the cgroups that are", subject.name());
  }
  if (group == nullptr || !group->is_found()) {
    (group != nullptr ? group->subject : subject).remove_tag();
  }
  forget(subject.key());
}

void Registry::serve(std::uint64_t key, const std::vector<LoopPlan>& plans, double most) {
  Group& group = groups_.at(key);
  rooms_.install(group, rooms_.admit(group, plans, true, most));
  store_if_there(group);
  note_health(group);
}

void Registry::track_programs(bool found) {
  std::optional<std::map<u64, std::vector<pid_t>>> processes;
  for (auto next = groups_.begin(); next != groups_.end();) {
    auto& [key, group] = *next++;
    if (!group.subject.follows() || (group.is_found() && !found)) {
      continue;
    }
    if (!processes) {
      processes = scheduler_.loops().processes();
    }
    const bool changed = group.subject.track((*processes)[key]);
    if (!group.subject.exists()) {
      forget(key);
    } else if (changed) {
      store_if_there(group);
    }
  }
}

void Registry::prune() {
  track_programs();
  for (auto next = groups_.begin(); next != groups_.end();) {
    if (const Subject& subject = (next++)->second.subject;
        !subject.follows() && !subject.exists()) {
      forget(subject.key());
    }
  }
}

void Registry::review(std::uint64_t key) {
  const auto found = groups_.find(key);
  if (found == groups_.end() || !found->second.is_readable()) {
    return;
  }
  Group& group = found->second;
  if (!group.subject.follows() && !group.subject.exists()) {
    forget(key);
    return;
  }
  for (std::size_t i = 0; i < group.loops.size(); ++i) {
    Loop& loop = group.loops[i];
    if (rooms_.rehome(group, loop, Placement(loop.placement))) {
      // Without a home too, so that after a restart it does not take the room of another.
      store_if_there(group);
      if (!loop.pieces.empty()) {
        log("{} is served on CPU {}", group.subject.name(),
            format_cpu_list(homes_of(loop.placement)));
      }
    }
  }
  note_health(group);
}

const Group* Registry::find(std::uint64_t key) const {
  const auto found = groups_.find(key);
  return found == groups_.end() ? nullptr : &found->second;
}

const Group* Registry::group_of(const ProcessId& process) const {
  for (const Cgroup& above : Cgroup::of_process(process.pid).lineage()) {
    if (const Group* group = find(above.id()); group != nullptr && group->is_readable()) {
      return group;
    }
  }
  const auto found = std::ranges::find_if(
      groups_, [&](const auto& entry) { return entry.second.subject.strays().contains(process); });
  return found == groups_.end() ? nullptr : &found->second;
}

void Registry::forget(std::uint64_t key) {
  if (const auto found = groups_.find(key); found != groups_.end()) {
    if (found->second.subject.follows() && !found->second.is_found()) {
      found->second.subject.remove_tag();
    }
    rooms_.vacate(found->second);
    groups_.erase(found);
  }
}

}  // namespace sps
