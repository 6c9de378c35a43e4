// SPDX-License-Identifier: GPL-2.0
#include "agent/rooms.h"

#include "kernel/threads.h"
#include "kernel/topology.h"

namespace sps {
namespace {

// A change has the CPU learn its curve anew, so a small gain is not worth one.
constexpr double kLeastGain = 1.02;
// A trial with less would catch nobody up.
constexpr Duration kLeastTrial = kTrialPeriod / 50;

constexpr const char* kNoRoom = "it has a period, but there is no room for it: unset another group";

auto is_like(const LoopPlan& plan) {
  return [&plan](const Loop& loop) {
    return !loop.yields && loop.plan.key == plan.key && loop.plan.kind == plan.kind;
  };
}

// Whether the scheduler would see no difference, but for the threads that are assigned.
bool is_served_alike(const Loop& a, const Loop& b) {
  return a.placement == b.placement && a.plan.service.early == b.plan.service.early &&
         (a.plan.kind == SPS_LOOP_FOUND || a.plan.service.threads == b.plan.service.threads);
}

}  // namespace

Admission Rooms::firm() const {
  Admission firm = admission_;
  for (const std::uint64_t key : on_trial_) {
    firm.release(groups_.at(key).loops.back().placement);
  }
  return firm;
}

Admission Rooms::asked() const {
  Admission asked = firm();
  for (const auto& [key, group] : groups_) {
    for (const Loop& loop : group.loops) {
      if (group.is_found() && !loop.yields) {
        asked.release(loop.placement);
      }
    }
  }
  return asked;
}

double Rooms::spare(const Admission& held) const {
  double spare = 0;
  for (const int cpu : scheduler_.online()) {
    spare += held.room(cpu);
  }
  return spare;
}

std::vector<Loop> Rooms::admit(const Group& group, const std::vector<LoopPlan>& plans, bool cut,
                               double most) const {
  const auto is_found = [](const auto& entry) { return entry.second.is_found(); };
  if (group.is_found() || std::ranges::none_of(groups_, is_found)) {
    return admit_to(firm(), group, plans, cut, most);
  }
  try {
    std::vector<Loop> loops = admit_to(firm(), group, plans, cut, most);
    if (std::ranges::none_of(loops, &Loop::is_short)) {
      return loops;
    }
  } catch (const Error&) {
    // There may be room where found programs are.
  }
  return admit_to(asked(), group, plans, cut, most);
}

// Takes found programs off the CPUs that would be too full in `room`, the youngest first.
void Rooms::make_way(Admission room) {
  const auto is_in_the_way = [&](const Piece& piece) { return room.is_overfull(piece.cpu); };
  for (auto next = groups_.rbegin(); next != groups_.rend(); ++next) {
    for (Loop& loop : next->second.loops) {
      if (next->second.is_found() && !loop.yields &&
          std::ranges::any_of(loop.placement.pieces, is_in_the_way)) {
        room.release(loop.placement);
        place(loop, {{loop.plan.reservation.period, loop.plan.reservation.deadline, {}}, {}});
        loop.fault = kNoRoom;
      }
    }
  }
}

std::vector<Loop> Rooms::admit_to(Admission room, const Group& group,
                                  const std::vector<LoopPlan>& plans, bool cut, double most) const {
  std::vector<Loop> loops;
  double elastic = 0;
  std::size_t count = loops_ - on_trial_.size();
  for (const LoopPlan& plan : plans) {
    const auto known = std::ranges::find_if(group.loops, is_like(plan));
    count += known == group.loops.end() ? 1 : 0;
    loops.push_back(known == group.loops.end() ? Loop() : *known);
    loops.back().plan = plan;
    const bool bends = cut && group.is_elastic(plan.key);
    elastic += bends ? plan.reservation.util() : 0;
    most -= plan.reservation.load() - (bends ? plan.reservation.util() : 0);
  }
  for (const Loop& old : group.loops) {
    if (!old.yields && std::ranges::none_of(loops, is_like(old.plan))) {
      room.release(old.placement);
      --count;
    }
  }
  if (count > kMaxGroups) {
    fail("cannot tag {}: the limit is {} groups, or as many loops; unset another",
         group.subject.name(), kMaxGroups);
  }
  // Those that shrink go first, and leave their room to the others.
  std::multimap<bool, Loop*> order;
  for (Loop& loop : loops) {
    order.emplace(loop.plan.reservation.load() > loop.load(), &loop);
  }
  for (const auto& [grows, loop] : order) {
    const bool bends = cut && group.is_elastic(loop->plan.key);
    Reservation wanted = loop->plan.reservation;
    if (bends && elastic > most) {
      wanted.time = std::chrono::floor<std::chrono::microseconds>(
          scale(wanted.time, std::max(most, 0.0) / elastic));
    }
    fit(group, *loop, wanted, bends, room);
  }
  return loops;
}

void Rooms::fit(const Group& group, Loop& loop, Reservation wanted, bool cut,
                Admission& room) const {
  const Placement had = loop.placement;
  if (cut && wanted == had.reservation) {
    return;
  }
  const Reach reach = reach_of(group, loop.plan);
  try {
    loop.placement = find_homes(room, wanted, reach, had);
  } catch (const Error&) {
    if (!cut) {
      throw;
    }
    Admission others = room;
    others.release(had);
    const Duration time = std::min(wanted.time, others.most_time(wanted, usable_cpus(reach)));
    const bool stays = wanted.period == had.reservation.period && !had.pieces.empty() &&
                       had.reservation.time <= wanted.time &&
                       time < scale(had.reservation.time, kLeastGain);
    wanted.time = time < kMinReservation ? Duration::zero() : time;
    loop.placement = stays                             ? had
                     : wanted.time == Duration::zero() ? Placement{wanted, {}}
                                                       : find_homes(room, wanted, reach, had);
  }
  room.release(had);
  room.hold(loop.placement);
  loop.no_match = reach.no_match;
  loop.fault = loop.placement.pieces.empty() ? kNoRoom : find_fault(loop.placement, reach);
}

void Rooms::install(Group& group, std::vector<Loop> loops) {
  const auto before = [&](const Loop& loop) {
    return std::ranges::find(group.loops, loop.id, &Loop::id);
  };
  if (std::ranges::any_of(loops, [&](const Loop& loop) {
        return loop.id == 0 || !is_served_alike(loop, *before(loop));
      })) {
    end_trials();
    Admission room = admission_;
    std::ranges::for_each(group.loops, [&](const Loop& old) { room.release(old.placement); });
    std::ranges::for_each(loops, [&](const Loop& loop) { room.hold(loop.placement); });
    make_way(room);
  }
  // What goes or shrinks is first, so that no CPU is ever promised too much.
  for (Loop& old : group.loops) {
    if (old.yields && group.has_auto_period()) {
      loops.push_back(old);
    } else if (std::ranges::count(loops, old.id, &Loop::id) == 0) {
      close(group, old);
    }
  }
  std::multimap<bool, Loop*> order;
  for (Loop& loop : loops) {
    order.emplace(loop.id == 0 || loop.load() > before(loop)->load(), &loop);
  }
  for (const auto& [grows, loop] : order) {
    const Loop old = loop->id == 0 ? Loop() : *before(*loop);
    if (loop->id == 0) {
      open(group, *loop);
    }
    if (old.id == 0 || !is_served_alike(*loop, old)) {
      place(*loop, std::exchange(loop->placement, old.placement));
    }
    assign(loops, *loop, old.plan.members);
  }
  group.loops = std::move(loops);
  publish(group);
}

// The members of `loop`, which is one of `loops`, were those in `before`.
void Rooms::assign(const std::vector<Loop>& loops, const Loop& loop, const std::set<int>& before) {
  for (const int thread : before) {
    if (std::ranges::none_of(loops, [&](auto& one) { return one.plan.members.contains(thread); })) {
      scheduler_.loops().assign(thread, 0);
    }
  }
  for (const int thread : loop.plan.members) {
    if (!before.contains(thread)) {
      scheduler_.loops().assign(thread, loop.id);
    }
  }
}

Duration Rooms::set_trial(Group& group, Duration time, const std::set<int>& barred) {
  if (on_trial_.contains(group.subject.key())) {
    Loop& old = group.loops.back();
    const Reservation& had = old.placement.reservation;
    const Duration more = std::min(time - had.time, admission_.most_time(had, group.homes()));
    const bool stays = time >= had.time && more < had.time / 4;
    assign(group.loops, old, std::exchange(old.plan.members, stays ? barred : std::set<int>()));
    if (stays) {
      return had.time;
    }
    close(group, old);
    group.loops.pop_back();
    publish(group);
  }
  Loop trial{
      {kTrialKey, SPS_LOOP_TRIAL, {kTrialPeriod, kTrialPeriod, time}, group.request[0].service}};
  Reservation& reservation = trial.plan.reservation;
  if (std::min(time, admission_.most_time(reservation, scheduler_.online())) < kLeastTrial ||
      loops_ >= kMaxGroups) {
    return {};
  }
  Reach reach = reach_of(group, trial.plan);
  reservation.time = std::min(time, admission_.most_time(reservation, usable_cpus(reach)));
  if (reservation.time >= kLeastTrial) {
    const Placement placement = find_homes(admission_, reservation, reach, {});
    trial.yields = true;
    on_trial_.insert(group.subject.key());
    open(group, trial);
    place(trial, placement);
    trial.plan.members = barred;
    group.loops.push_back(trial);
    assign(group.loops, trial, {});
    publish(group);
  }
  return trial.yields ? reservation.time : Duration::zero();
}

void Rooms::end_trials() {
  while (!on_trial_.empty()) {
    set_trial(groups_.at(*on_trial_.begin()), {});
  }
}

void Rooms::vacate(Group& group) {
  scheduler_.loops().withdraw(group.subject.key());
  for (Loop& loop : std::exchange(group.loops, {})) {
    close(group, loop);
  }
}

bool Rooms::rehome(Group& group, Loop& loop, const Placement& preferred) {
  if (loop.yields || loop.load() == 0) {
    return false;
  }
  const Reach reach = reach_of(group, loop.plan);
  const CpuSet homes = homes_of(loop.placement);
  const bool usable = !homes.empty() && intersect(homes, reach.allowed) == homes;
  loop.no_match = reach.no_match;
  loop.fault = find_fault(loop.placement, reach);
  if (usable && loop.fault.empty() && intersect(homes, taken_).empty()) {
    return false;
  }
  try {
    const Placement placement = find_homes(usable || group.is_found() ? firm() : asked(),
                                           preferred.reservation, reach, preferred);
    if (homes_of(placement) != homes) {
      // A trial is the last of its group's loops, so its end leaves `loop` where it is.
      end_trials();
      place(loop, placement);
      make_way(admission_);
    }
    loop.fault = find_fault(placement, reach);
  } catch (const Error& error) {
    if (!usable && !homes.empty()) {
      place(loop, {loop.placement.reservation, {}});
    }
    loop.fault = error.what();
  }
  return homes_of(loop.placement) != homes;
}

Reach Rooms::reach_of(const Group& group, const LoopPlan& plan) const {
  const Subject& subject = group.subject;
  Reach reach{.allowed = scheduler_.online(), .taken = taken_, .overrun = overrun_};
  if (const auto cpuset = subject.places().size() == 1 ? subject.cgroup().cpuset() : std::nullopt) {
    reach.allowed = intersect(reach.allowed, *cpuset);
  }
  std::vector<pid_t> selected(plan.members.begin(), plan.members.end());
  if (plan.kind != SPS_LOOP_FOUND) {
    auto threads = subject.is_cgroup() ? threads_of(subject.cgroup()) : std::vector<pid_t>();
    for (const ProcessId& stray : subject.strays()) {
      std::ranges::copy(stray.threads(), std::back_inserter(threads));
    }
    selected = select_threads(plan.service, threads);
    if (selected.empty() && !threads.empty()) {
      reach.no_match = explain_no_match(plan.service, threads);
    }
  }
  // The scheduler never sees those in a higher class, which need no reservation.
  if (plan.kind == SPS_LOOP_GIVEN && !selected.empty() &&
      std::ranges::all_of(selected, in_higher_class)) {
    reach.no_match = explain_higher_class(selected);
  }
  std::erase_if(selected, in_higher_class);
  for (const pid_t thread : selected) {
    if (auto affinity = affinity_of(thread)) {
      reach.affinities.insert(std::move(*affinity));
    }
  }
  return reach;
}

std::vector<pid_t> Rooms::threads_of(const Cgroup& cgroup) const {
  std::vector<pid_t> threads = cgroup.threads();
  for (const Cgroup& child : cgroup.children()) {
    // A cgroup whose tag is unreadable belongs to the group above it.
    if (const auto found = groups_.find(child.id());
        found == groups_.end() || !found->second.is_readable()) {
      std::ranges::copy(threads_of(child), std::back_inserter(threads));
    }
  }
  return threads;
}

void Rooms::place(Loop& loop, const Placement& placement) {
  std::vector<u32> pieces =
      scheduler_.loops().place(loop.id, placement, admission_, loop.plan.service);
  // The new come first, so that a CPU that stays a home keeps its measure of idle time.
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    learner_.add_piece(pieces[i], placement.pieces[i], placement.reservation.deadline);
  }
  for (const u32 piece : std::exchange(loop.pieces, pieces)) {
    learner_.remove_piece(piece);
  }
  admission_.release(loop.placement);
  admission_.hold(placement);
  loop.placement = placement;
  journal_.set_period(loop.id, placement.reservation.period);
}

void Rooms::open(const Group& group, Loop& loop) {
  loop.id = scheduler_.loops().add(group.subject.key(), loop.plan.kind);
  journal_.open(loop.id, {group.subject.key(), loop.plan.key}, group.subject.cgroup().name());
  ++loops_;
}

void Rooms::close(Group& group, Loop& loop) {
  place(loop, {loop.placement.reservation, {}});
  scheduler_.loops().remove(loop.id);
  add_counters(group.past, scheduler_.loops().counters(loop.id));
  journal_.close(loop.id);
  if (loop.yields) {
    on_trial_.erase(group.subject.key());
  }
  --loops_;
}

void Rooms::publish(const Group& group) {
  static_assert(kMaxLoops < SPS_MAX_LOOPS);
  sps_tag tag{};
  std::ranges::transform(group.loops, tag.loops, &Loop::id);
  tag.watched = group.has_auto_period();
  tag.follows = group.subject.follows();
  tag.solitary = group.is_found();
  scheduler_.loops().publish(group.subject.key(), tag);
}

}  // namespace sps
