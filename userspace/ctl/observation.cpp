// SPDX-License-Identifier: GPL-2.0
#include "ctl/observation.h"

#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "control/calls.h"
#include "ctl/print.h"
#include "kernel/clock.h"
#include "kernel/event_loop.h"
#include "kernel/threads.h"

namespace sps {
namespace {

constexpr Duration kWatchPoll = std::chrono::milliseconds(250);

// With all the CPU time that each has had.
std::map<int, Observation::Thread> visible_threads(const std::string& cgroup) {
  std::map<int, Observation::Thread> threads;
  try {
    for (const pid_t id : threads_within(Cgroup::find(cgroup))) {
      if (const std::optional<std::string> name = thread_name(id)) {
        threads[id] = {*name, thread_cpu_time(id)};
      }
    }
  } catch (const Error&) {
    return {};  // only the agent's namespace has this cgroup
  }
  return threads;
}

struct Sleep {
  Duration start;
  Duration total;  // the thread's CPU time by then
};

// A thread's burst is measured from its sleep before, which `latest` keeps.
void add_threads(const Sighting& sighting, std::map<int, Sleep>& latest, Observation& seen) {
  for (std::size_t i = 0; i < sighting.thread_ids.size(); ++i) {
    const int id = sighting.thread_ids[i];
    const Duration woke = sighting.thread_wakes.at(i);
    const Sleep sleep{sighting.thread_sleeps.at(i), sighting.thread_totals.at(i)};
    if (const auto before = latest.find(id); before != latest.end()) {
      ThreadHistory& history = seen.histories[id];
      history.bursts.push_back({woke, sleep.total - before->second.total});
      history.asleep += woke - before->second.start;
    }
    latest[id] = sleep;
  }
}

}  // namespace

Observation observe(const std::string& cgroup, Duration duration) {
  const Fd signals = catch_signals({SIGINT, SIGTERM});
  auto at_start = visible_threads(cgroup);
  const Sighting first = ask_watch(cgroup, 0);
  const Duration start = read_clock();
  if (isatty(STDERR_FILENO) != 0) {
    remark("watching {} for {}", first.cgroup, format_duration(duration));
  }
  Observation seen{first.cgroup};
  std::map<int, Sleep> sleeps;
  for (bool stopped = false; !stopped && seen.elapsed < duration;) {
    stopped = wait_for_signal(signals.get(), std::min(kWatchPoll, duration - seen.elapsed)) != 0;
    const Sighting latest = ask_watch(cgroup, first.watch);
    for (std::size_t i = 0; i < latest.burst_starts.size(); ++i) {
      seen.bursts.push_back({latest.burst_starts[i], latest.burst_uses.at(i)});
    }
    add_threads(latest, sleeps, seen);
    seen.used = latest.used;
    seen.elapsed = read_clock() - start;
  }
  ask_unwatch(first.watch);

  seen.threads = visible_threads(cgroup);
  for (auto& [id, thread] : seen.threads) {
    thread.used -= at_start[id].used;
  }
  std::ranges::sort(seen.bursts, {}, &Burst::start);
  // The first may have begun before the watch did.
  seen.bursts.erase(seen.bursts.begin(), seen.bursts.begin() + (seen.bursts.empty() ? 0 : 1));
  return seen;
}

}  // namespace sps
