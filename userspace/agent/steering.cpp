// SPDX-License-Identifier: GPL-2.0
#include "agent/steering.h"

#include "control/log.h"
#include "kernel/clock.h"

namespace sps {
namespace {

constexpr Duration kRetryForRoom = std::chrono::milliseconds(500);
constexpr double kShareRounding = 1e-9;

}  // namespace

Estimator* Steering::estimator(std::uint64_t key) {
  const auto found = steered_.find(key);
  return found == steered_.end() ? nullptr : &found->second.estimator;
}

void Steering::follow_registry() {
  std::erase_if(steered_, [&](const auto& entry) {
    const Group* group = registry_.find(entry.first);
    return group == nullptr || group->is_found() != entry.second.unasked ||
           !same_request(group->request, entry.second.estimator.request());
  });
  const auto is_automatic = [](const Terms& terms) { return terms.goal || terms.auto_period; };
  for (const auto& [key, group] : registry_.groups()) {
    if (std::ranges::any_of(group.request, is_automatic) && !steered_.contains(key)) {
      steered_.emplace(key, Steered{{group.request, shortest_, read_clock(), group.is_found()},
                                    group.is_found()});
    }
  }
}

void Steering::update() {
  follow_registry();
  for (auto& [key, steered] : steered_) {
    steered.estimator.update(read_clock());
    steered.plans = steered.estimator.plans();
  }
  share_out_room();
  for (auto& [key, steered] : steered_) {
    steer(*registry_.find(key), steered);
  }
  share_out_trials();
}

// Found programs get what nobody has asked for. Those that are served in full stay so, as far as
// their user's part goes.
void Steering::share_out_room() {
  // Root has no ceiling, and so goes last.
  std::multimap<std::pair<bool, bool>, std::pair<Steered*, Holding>> order;
  for (auto& [key, steered] : steered_) {
    const Group& group = *registry_.find(key);
    Holding wish{group.owner.user, 0};
    for (const LoopPlan& plan : steered.plans) {
      wish.load += plan.reservation.load();
    }
    if (steered.unasked) {
      const bool waits = group.load() == 0 || std::ranges::any_of(group.loops, &Loop::is_short);
      order.insert({{group.owner.is_root(), waits}, {&steered, wish}});
    }
  }
  if (order.empty()) {
    return;
  }
  std::vector<Holding> wishes;
  for (const auto& [rank, entry] : order) {
    wishes.push_back(entry.second);
  }
  accounts_.share_ceilings({wishes.begin(), std::ranges::find(wishes, 0, &Holding::user)});
  share_among_users(
      wishes, [](uid_t /*user*/) { return SPS_MAX_CPUS; },
      registry_.rooms().spare(registry_.rooms().asked()));
  for (auto wish = wishes.begin(); const auto& [rank, entry] : order) {
    entry.first->part = wish++->load + kShareRounding;
  }
}

// Trials get equal parts of what is left, of the machine's room and of their user's.
void Steering::share_out_trials() {
  std::map<uid_t, int> by_user;
  int count = 0;
  for (const auto& [key, steered] : steered_) {
    const int wants = steered.estimator.trial_time() > Duration::zero() ? 1 : 0;
    by_user[registry_.find(key)->owner.user] += wants;
    count += wants;
  }
  const double part = count == 0 ? 0 : registry_.rooms().spare(registry_.rooms().firm()) / count;
  // The second round hands out what the first has taken back.
  for (int round = 0; round < (count > 1 ? 2 : 1); ++round) {
    for (auto& [key, steered] : steered_) {
      const Group& group = *registry_.find(key);
      Duration time = steered.estimator.trial_time();
      if (time > Duration::zero()) {
        const double room = accounts_.room_for_trial(group, by_user[group.owner.user]);
        time = std::min(time, scale(kTrialPeriod, std::min(part, room)));
      }
      Trial& trial = steered.estimator.trial();
      trial.note_granted(registry_.set_trial(key, time, trial.barred()) > Duration::zero());
    }
  }
}

void Steering::steer(const Group& group, Steered& steered) {
  Estimator& estimator = steered.estimator;
  if (group.has_auto_period() && !group.is_found() &&
      estimator.phase() != Estimator::Phase::kSearching && !std::exchange(steered.searched, true) &&
      estimator.phase() == Estimator::Phase::kNone) {
    log("{} keeps no period so far", group.subject.name());
  }
  const std::vector<LoopPlan>& plans = steered.plans;
  std::vector<Loop> before = group.loops;
  std::erase_if(before, std::mem_fn(&Loop::yields));
  const bool same = std::ranges::equal(plans, before, {}, {}, &Loop::plan);
  const bool short_of_room = std::ranges::any_of(before, &Loop::is_short);
  const bool settled =
      (same && !short_of_room) || (read_clock() < steered.retry_at && (same || !short_of_room));
  if (settled && group.load() <= steered.part) {
    return;
  }
  try {
    registry_.serve(group.subject.key(), plans, std::min(steered.part, accounts_.room_for(group)));
    steered.retry_at = {};
  } catch (const Error&) {
    steered.retry_at = read_clock() + kRetryForRoom;
  }
  for (const Loop& loop : group.loops) {
    estimator.note_granted(loop.plan.key, loop.placement.reservation.time);
    if (!loop.yields && loop.is_short()) {
      steered.retry_at = read_clock() + kRetryForRoom;
    }
  }
  log_changes(group, before);
}

void Steering::log_changes(const Group& group, const std::vector<Loop>& before) const {
  for (const Loop& loop : group.loops) {
    const auto old = std::ranges::find(before, loop.id, &Loop::id);
    const Reservation& now = loop.placement.reservation;
    if (loop.plan.kind == SPS_LOOP_FOUND &&
        (old == before.end() || !is_same_period(old->placement.reservation.period, now.period))) {
      log("{} has a period of {} in the threads '{}'",
          group.is_found() ? group.subject.label() : group.subject.name(),
          format_duration(now.period), loop.plan.service.threads);
    }
    if (verbose_ && !loop.yields &&
        (old == before.end() || old->placement.reservation != now ||
         old->plan.service != loop.plan.service)) {
      log("{} is adjusted to {}", group.subject.name(),
          Terms{now, {}, loop.plan.service}.describe());
    }
  }
}

}  // namespace sps
