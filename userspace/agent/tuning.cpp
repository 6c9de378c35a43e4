// SPDX-License-Identifier: GPL-2.0
#include "agent/tuning.h"

#include "agent/log.h"
#include "kernel/clock.h"

namespace sps {
namespace {

constexpr Duration kRetryAfter = std::chrono::seconds(1);
constexpr Duration kRefusalIsNews = std::chrono::seconds(15);

// A change has the CPU learn its curve anew, so a small gain is not worth one.
constexpr double kLeastGain = 1.02;

// Without a period there are no jobs to go by.
bool has_jobs(const Group& group) {
  return !group.auto_period ||
         (group.auto_period->phase == AutoPeriod::Phase::kFound && !group.auto_period->released);
}

}  // namespace

void Tuning::add(u32 group, const Journal::Job& job) {
  if (const auto found = loops_.find(group); found != loops_.end() && !job.report.doubtful) {
    found->second.tuner.add(from_ns(job.report.release_ns), job.execution, job.report.missed);
  }
}

void Tuning::update() {
  follow_registry();
  for (auto& [id, loop] : loops_) {
    steer(loop);
  }
}

std::string Tuning::note(const Group& group) const {
  const auto found = loops_.find(group.id);
  if (found == loops_.end() || !group.goal) {
    return "";
  }
  if (const auto at = found->second.refused_at; at && read_clock() < *at + kRefusalIsNews) {
    return fmt::format(
        "it needs a larger reservation than there is room for{}: unset another group",
        group.origin == Origin::kUser ? ", or than its user may have" : "");
  }
  return group.placement.reservation.time == group.goal->max
             ? "the reservation has reached its maximum: raise that if jobs miss"
             : "";
}

void Tuning::follow_registry() {
  const auto& groups = registry_.groups();
  std::erase_if(loops_, [&](const auto& entry) {
    const auto& [id, loop] = entry;
    const auto found = groups.find(loop.cgroup_id);
    return found == groups.end() || found->second.id != id ||
           !found->second.terms().same_request(loop.terms) ||
           found->second.placement.reservation.period != loop.terms.reservation.period ||
           found->second.auto_period != loop.terms.auto_period;
  });
  for (const auto& [cgroup_id, group] : groups) {
    if (group.goal && has_jobs(group) && !loops_.contains(group.id)) {
      loops_.emplace(group.id, Loop{cgroup_id, group.terms(),
                                    Tuner(group.placement.reservation.period, *group.goal)});
    }
  }
}

void Tuning::steer(Loop& loop) {
  const auto found = registry_.groups().find(loop.cgroup_id);
  if (found == registry_.groups().end()) {
    return;
  }
  const Duration current = found->second.placement.reservation.time;
  const Duration advice = loop.tuner.advise(current);
  const bool waiting = loop.refused_at && read_clock() < *loop.refused_at + kRetryAfter;
  if (advice == current || (advice > current && waiting)) {
    return;
  }
  // A copy, because a refusal may make the registry let go of it.
  const Group group = found->second;
  Reservation wanted = group.placement.reservation;
  wanted.time = advice;
  const Duration allowed = accounts_.allowed_time(group, wanted);
  if (allowed == advice && resize(group, advice)) {
    loop.refused_at.reset();
    loop.tuner.restart();
    return;
  }
  loop.refused_at = read_clock();
  const Duration room = std::min(allowed, room_at_home(group));
  if (room > scale(current, kLeastGain) && resize(group, room)) {
    loop.tuner.restart();
  }
}

bool Tuning::resize(const Group& group, Duration time) {
  Terms terms = group.terms();
  terms.reservation.time = time;
  try {
    registry_.set(group.cgroup, terms, group.origin, group.user);
  } catch (const Error&) {
    return false;
  }
  if (verbose_) {
    log("{} is adjusted to {}", group.cgroup.name(), terms.reservation.describe());
  }
  return true;
}

Duration Tuning::room_at_home(const Group& group) const {
  const Admission& admission = registry_.admission();
  Duration room{};
  for (const Piece& piece : group.placement.pieces) {
    room += piece.time + scale(group.placement.reservation.deadline,
                               admission.cap() - admission.util(piece.cpu));
  }
  return std::chrono::floor<std::chrono::microseconds>(room);
}

}  // namespace sps
