// SPDX-License-Identifier: GPL-2.0
#include "agent/auto_periods.h"

#include "agent/log.h"
#include "kernel/clock.h"
#include "kernel/threads.h"
#include "kernel/topology.h"
#include "model/quantile.h"

namespace sps {
namespace {

constexpr Duration kRetryForRoom = std::chrono::milliseconds(500);
// Above the longest of the few jobs that the period was found in.
constexpr double kFirstHeadroom = 1.25;

// Patterns for the names of `threads`, as many as fit.
std::string patterns_for(const std::set<int>& threads) {
  std::set<std::string> names;
  for (const int thread : threads) {
    std::string name = thread_name(thread).value_or("").substr(0, SPS_NAME_SIZE - 1);
    std::ranges::replace_if(
        name, [](unsigned char c) { return c <= ' ' || c > '~' || c == ',' || c == '*'; }, '?');
    names.insert(name);
  }
  std::string patterns;
  for (const std::string& name : names) {
    if (!name.empty() && patterns.size() + 1 + name.size() < SPS_PATTERNS_SIZE) {
      patterns += (patterns.empty() ? "" : ",") + name;
    }
  }
  return patterns;
}

void log_change(const Group& group, const Terms& terms, const AutoPeriod& now) {
  const std::string& name = group.cgroup.name();
  if (now.phase == AutoPeriod::Phase::kFound) {
    log("{} has a period of {}{}", name, format_duration(terms.reservation.period),
        now.threads.empty() ? "" : fmt::format(" in the threads '{}'", now.threads));
  } else if (now.phase == AutoPeriod::Phase::kNone) {
    log("{} keeps no period so far", name);
  }
}

}  // namespace

void AutoPeriods::add(const sps_event& event) {
  if (const auto found = followed_.find(event.group); found != followed_.end()) {
    const sps_report& run = event.report;
    found->second.follower.activity().add_sleep(static_cast<int>(event.thread),
                                                from_ns(run.release_ns),
                                                from_ns(run.release_ns + run.response_ns),
                                                from_ns(run.ran_ns), static_cast<int>(event.waker));
  }
}

const Group* AutoPeriods::group_of(const Followed& followed) const {
  const auto found = registry_.groups().find(followed.cgroup_id);
  return found == registry_.groups().end() ? nullptr : &found->second;
}

void AutoPeriods::follow_registry() {
  std::erase_if(followed_, [&](const auto& entry) {
    const auto& [id, followed] = entry;
    const Group* group = group_of(followed);
    if (group == nullptr || group->id != id) {
      return true;
    }
    const bool goes_on = group->terms().same_request(followed.terms) &&
                         group->auto_period == followed.terms.auto_period;
    if (!goes_on) {
      scheduler_.groups().observe(id, SPS_WATCH_NONE, true);
      journal_.skip_to(id, scheduler_.groups().counters(id));
    }
    return !goes_on;
  });
  std::vector<Followed*> fresh;
  for (const auto& [cgroup_id, group] : registry_.groups()) {
    if (group.auto_period && !followed_.contains(group.id)) {
      const Followed followed{cgroup_id, group.terms(), PeriodFollower(read_clock())};
      fresh.push_back(&followed_.emplace(group.id, followed).first->second);
    }
  }
  for (Followed* followed : fresh) {
    apply(*followed);
  }
}

void AutoPeriods::update() {
  follow_registry();
  for (auto& [id, followed] : followed_) {
    const Group* group = group_of(followed);
    const std::optional<Duration> used = group != nullptr ? cpu_time(*group) : std::nullopt;
    const Duration now = read_clock();
    if (used && (followed.follower.update(now, *used) ||
                 (followed.retry_at && now >= *followed.retry_at))) {
      apply(followed);
    }
  }
}

// Of the threads that are watched.
std::optional<Duration> AutoPeriods::cpu_time(const Group& group) const {
  return group.service.threads.empty() ? group.cgroup.cpu_time()
                                       : from_ns(scheduler_.groups().counters(group.id).used_ns);
}

Terms AutoPeriods::wanted_terms(const Group& group, const PeriodFollower& follower) const {
  const Terms now = group.terms();
  AutoPeriod state{follower.phase(), now.goal && !follower.needs_time()};
  Terms terms = now.at_period(kTrialPeriod);
  const std::optional<FoundPeriod>& found = follower.found();
  if (found &&
      (state.phase == AutoPeriod::Phase::kFound || state.phase == AutoPeriod::Phase::kPaused)) {
    // Where the period is too short to serve, a window covers several.
    const Duration least = std::max({kShortestAutoPeriod, scheduler_.min_deadline(),
                                     scale(kMinReservation + Duration(1), 1 / now.share())});
    const Duration::rep jobs = (least + found->period - Duration(1)) / found->period;
    terms = now.at_period(jobs * found->period);
    state.threads = patterns_for(found->threads);
    if (terms.goal) {
      terms.reservation.time =
          std::clamp(round_up(scale(jobs * found->longest_job, kFirstHeadroom)), kMinReservation,
                     terms.goal->max);
    }
  }
  terms.auto_period = state;
  return terms;
}

Duration AutoPeriods::most_room(const Group& group, Duration period) const {
  Admission others = registry_.admission();
  others.release(group.placement);
  double room = 0;
  for (const int cpu :
       intersect(scheduler_.online(), group.cgroup.cpuset().value_or(scheduler_.online()))) {
    room = std::max(room, others.cap() - others.util(cpu));
  }
  return std::chrono::floor<std::chrono::microseconds>(scale(period, room));
}

void AutoPeriods::apply(Followed& followed) {
  const Group* registered = group_of(followed);
  if (registered == nullptr) {
    return;
  }
  // A copy, because a refusal may make the registry let go of it.
  const Group group = *registered;
  Terms terms = wanted_terms(group, followed.follower);
  AutoPeriod state = terms.auto_period.value_or(AutoPeriod());
  Duration& time = terms.reservation.time;
  const bool adjustable = terms.goal && !state.released;
  if (adjustable) {
    time = accounts_.allowed_time(group, terms.reservation);
  }
  bool done = try_set(group, terms);
  if (!done && adjustable) {
    time = std::min(time, most_room(group, terms.reservation.period));
    done = try_set(group, terms);
  }
  followed.retry_at = done ? std::nullopt : std::optional(read_clock() + kRetryForRoom);
  if (!done && adjustable) {
    time = kMinReservation;
    state.released = true;
    terms.auto_period = state;
    done = try_set(group, terms);
  }

  if (done) {
    if (state.phase != followed.terms.auto_period.value_or(state).phase ||
        terms.reservation.period != followed.terms.reservation.period) {
      log_change(group, terms, state);
    }
    followed.terms = terms;
    const bool counted = state.phase == AutoPeriod::Phase::kFound;
    if (!std::exchange(followed.counted, counted) && counted) {
      journal_.skip_to(group.id, scheduler_.groups().counters(group.id));
    }
  }
  scheduler_.groups().observe(group.id,
                              group.service.threads.empty() ? SPS_WATCH_ALL : SPS_WATCH_MEMBERS,
                              followed.counted);
}

bool AutoPeriods::try_set(const Group& group, const Terms& terms) {
  try {
    registry_.set(group.cgroup, terms, group.origin, group.user);
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace sps
