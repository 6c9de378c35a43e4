// SPDX-License-Identifier: GPL-2.0
#include "agent/watcher.h"

#include <utility>

#include "kernel/clock.h"

namespace sps {
namespace {

bool overlap(const Subject& a, const Subject& b) {
  return (b.is_cgroup() && a.covers(b.cgroup())) || (a.is_cgroup() && b.covers(a.cgroup())) ||
         std::ranges::find_first_of(a.strays(), b.strays()) != a.strays().end();
}

}  // namespace

RunState run_in(const sps_run_event& event) {
  return {{event.thread, event.cause, from_ns(event.woke_ns), from_ns(event.end_ns),
           from_ns(event.used_ns), event.flags},
          std::string(event.name.text, strnlen(event.name.text, SPS_NAME_SIZE))};
}

template <typename Which>
void Watcher::stop_if(Which which) {
  for (auto next = watches_.begin(); next != watches_.end();) {
    if (const auto& [number, watch] = *next++; which(watch)) {
      stop(number);
    }
  }
}

std::uint64_t Watcher::start(const Subject& subject, uid_t user) {
  std::size_t by_user = 0;
  std::size_t by_users = 0;
  for (const auto& [number, watch] : watches_) {
    by_user += watch.user == user ? 1 : 0;
    by_users += watch.user != 0 ? 1 : 0;
    if (overlap(subject, watch.subject)) {
      fail("{} is being watched already: try again when that has ended", watch.subject.name());
    }
  }
  if (watches_.size() == kMaxWatches) {
    fail("the limit is {} cgroups watched at a time: try again in a moment", kMaxWatches);
  }
  if (user != 0 && (by_user >= kMaxWatchesPerUser || by_users >= kMaxWatchesOfUsers)) {
    fail("a user may watch {} cgroups at a time, and all users {}: try again in a moment",
         kMaxWatchesPerUser, kMaxWatchesOfUsers);
  }
  for (const ProcessId& stray : subject.strays()) {
    table_.follow(stray.pid, subject.key());
  }
  table_.publish(
      subject.key(),
      {.loops = {}, .watched = true, .follows = false, .yields = true, .solitary = false});
  // The time makes a number that no earlier agent has given out.
  const Duration now = read_clock();
  const std::uint64_t number = now / std::chrono::microseconds(1);
  watches_.emplace(number, Watch{subject, now, user});
  return number;
}

void Watcher::check_owner(std::uint64_t number, uid_t user) const {
  const auto found = watches_.find(number);
  if (user != 0 && found != watches_.end() && found->second.user != user) {
    fail("watch {} is not yours, so this needs root: start one of your own", number);
  }
}

Sighting Watcher::collect(std::uint64_t number) {
  const auto found = watches_.find(number);
  if (found == watches_.end() || !found->second.subject.exists()) {
    fail(
        "the watch has ended, because its cgroup was tagged or removed, or nobody asked for {}: "
        "start again",
        format_duration(kLease));
  }
  Watch& watch = found->second;
  watch.asked = read_clock();
  Sighting sighting = std::exchange(watch.unread, {});
  sighting.cgroup = watch.subject.cgroup().name();
  sighting.watch = number;
  sighting.used = watch.used;
  std::vector<Burst> bursts;
  for (const RunState& run : sighting.runs) {
    if (!run.has(SPS_RUN_FED)) {
      bursts.push_back({run.woke, run.end, run.used});
    }
  }
  for (const Burst& burst : join_bursts(std::move(bursts))) {
    sighting.burst_starts.push_back(burst.start);
    sighting.burst_uses.push_back(burst.used);
  }
  return sighting;
}

void Watcher::stop(std::uint64_t number) {
  if (const auto node = watches_.extract(number)) {
    table_.withdraw(node.mapped().subject.key());
  }
}

void Watcher::yield_to(const Subject& subject) {
  stop_if([&](const Watch& watch) {
    return subject.covers(watch.subject.cgroup()) ||
           (!subject.is_cgroup() && overlap(subject, watch.subject));
  });
}

void Watcher::expire() {
  stop_if([](const Watch& watch) { return read_clock() > watch.asked + kLease; });
}

void Watcher::add(const sps_run_event& event) {
  for (auto& [number, watch] : watches_) {
    Sighting& unread = watch.unread;
    if (watch.subject.key() != event.group || unread.runs.size() == kMaxRuns) {
      continue;
    }
    const Run& run = unread.runs.emplace_back(run_in(event));
    watch.used += run.has(SPS_RUN_FED) ? Duration::zero() : run.used;
    if (!run.has(SPS_RUN_FED) && !run.has(SPS_RUN_GOES_ON)) {
      unread.thread_ids.push_back(run.thread);
      unread.thread_wakes.push_back(run.woke);
      unread.thread_sleeps.push_back(run.end);
      unread.thread_totals.push_back(from_ns(event.total_ns));
    }
  }
}

}  // namespace sps
