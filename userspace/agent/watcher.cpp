// SPDX-License-Identifier: GPL-2.0
#include "agent/watcher.h"

#include <utility>

#include "kernel/clock.h"

namespace sps {
namespace {

void add_thread_burst(Sighting& sighting, const sps_event& event) {
  if (sighting.thread_ids.size() < Watcher::kMaxBursts) {
    sighting.thread_ids.push_back(static_cast<int>(event.thread));
    sighting.thread_wakes.push_back(from_ns(event.report.release_ns));
    sighting.thread_sleeps.push_back(from_ns(event.report.release_ns + event.report.response_ns));
    sighting.thread_totals.push_back(from_ns(event.report.ran_ns));
  }
}

}  // namespace

template <typename Which>
void Watcher::stop_if(Which which) {
  for (auto next = watches_.begin(); next != watches_.end();) {
    if (const auto& [number, watch] = *next++; which(watch)) {
      stop(number);
    }
  }
}

std::uint64_t Watcher::start(const Cgroup& cgroup, uid_t user) {
  std::size_t by_user = 0;
  std::size_t by_users = 0;
  for (const auto& [number, watch] : watches_) {
    by_user += watch.user == user ? 1 : 0;
    by_users += watch.user != 0 ? 1 : 0;
    if (cgroup.within(watch.cgroup) || watch.cgroup.within(cgroup)) {
      fail("{} is being watched already: try again when that has ended", watch.cgroup.name());
    }
  }
  if (watches_.size() == kMaxWatches) {
    fail("the limit is {} cgroups watched at a time: try again in a moment", kMaxWatches);
  }
  if (user != 0 && (by_user >= kMaxWatchesPerUser || by_users >= kMaxWatchesOfUsers)) {
    fail("a user may watch {} cgroups at a time, and all users {}: try again in a moment",
         kMaxWatchesPerUser, kMaxWatchesOfUsers);
  }
  const u32 group = table_.add(cgroup.id());
  table_.place(group, {}, Admission());
  // The time makes a number that no earlier agent has given out.
  const Duration now = read_clock();
  const std::uint64_t number = now / std::chrono::microseconds(1);
  watches_.emplace(number, Watch{cgroup, group, now, user});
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
  if (found == watches_.end() || !found->second.cgroup.exists()) {
    fail(
        "the watch has ended, because its cgroup was tagged or removed, or nobody asked for {}: "
        "start again",
        format_duration(kLease));
  }
  Watch& watch = found->second;
  watch.asked = read_clock();
  Sighting sighting = std::exchange(watch.unread, {});
  sighting.cgroup = watch.cgroup.name();
  sighting.watch = number;
  sighting.used = from_ns(table_.counters(watch.group).used_ns);
  return sighting;
}

void Watcher::stop(std::uint64_t number) {
  if (const auto node = watches_.extract(number)) {
    table_.remove(node.mapped().group);
  }
}

void Watcher::yield_to(const Cgroup& cgroup) {
  stop_if([&](const Watch& watch) { return watch.cgroup.within(cgroup); });
}

void Watcher::expire() {
  stop_if([](const Watch& watch) { return read_clock() > watch.asked + kLease; });
}

void Watcher::add(const sps_event& event) {
  for (auto& [number, watch] : watches_) {
    if (watch.group != event.group) {
      continue;
    }
    if (event.thread != 0) {
      add_thread_burst(watch.unread, event);
    } else if (watch.unread.burst_starts.size() < kMaxBursts) {
      watch.unread.burst_starts.push_back(from_ns(event.report.release_ns));
      watch.unread.burst_uses.push_back(
          from_ns(sps_sub(event.used_ns, std::exchange(watch.used_ns, event.used_ns))));
    }
  }
}

}  // namespace sps
