// SPDX-License-Identifier: GPL-2.0
#include "agent/steering.h"

#include "control/log.h"
#include "kernel/clock.h"

namespace sps {
namespace {

constexpr Duration kRetryForRoom = std::chrono::milliseconds(500);

}  // namespace

Estimator* Steering::estimator(std::uint64_t key) {
  const auto found = steered_.find(key);
  return found == steered_.end() ? nullptr : &found->second.estimator;
}

void Steering::follow_registry() {
  std::erase_if(steered_, [&](const auto& entry) {
    const Group* group = registry_.find(entry.first);
    return group == nullptr || !same_request(group->request, entry.second.estimator.request());
  });
  const auto is_automatic = [](const Terms& terms) { return terms.goal || terms.auto_period; };
  for (const auto& [key, group] : registry_.groups()) {
    if (std::ranges::any_of(group.request, is_automatic) && !steered_.contains(key)) {
      steered_.emplace(key, Steered{{group.request, shortest_, read_clock()}});
    }
  }
}

void Steering::update() {
  follow_registry();
  for (auto& [key, steered] : steered_) {
    steered.estimator.update(read_clock());
    steer(*registry_.find(key), steered);
  }
  share_out_trials();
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
  const double part = count == 0 ? 0 : registry_.rooms().spare() / count;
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
  if (group.has_auto_period() && estimator.phase() != Estimator::Phase::kSearching &&
      !std::exchange(steered.searched, true) && estimator.phase() == Estimator::Phase::kNone) {
    log("{} keeps no period so far", group.subject.name());
  }
  const std::vector<LoopPlan> plans = estimator.plans();
  std::vector<Loop> before = group.loops;
  std::erase_if(before, std::mem_fn(&Loop::yields));
  const bool same = std::ranges::equal(plans, before, {}, {}, &Loop::plan);
  const bool short_of_room = std::ranges::any_of(before, &Loop::is_short);
  if ((same && !short_of_room) || (read_clock() < steered.retry_at && (same || !short_of_room))) {
    return;
  }
  try {
    registry_.serve(group.subject.key(), plans, accounts_.room_for(group));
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
      log("{} has a period of {} in the threads '{}'", group.subject.name(),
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
