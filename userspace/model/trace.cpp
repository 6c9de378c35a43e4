// SPDX-License-Identifier: GPL-2.0
#include "model/trace.h"

#include <algorithm>

namespace sps {
namespace {

// With the runs of each, this bounds what one program can cost the agent.
constexpr std::size_t kKeptThreads = 256;
// Of a thread, for telling whom it works for.
constexpr std::ptrdiff_t kLatestRuns = 32;

constexpr Duration kShortestStretch = std::chrono::milliseconds(300);
constexpr Duration kBusyStretch = std::chrono::milliseconds(500);
constexpr double kBusy = 0.9;
// A rhythm that has not shown for this many periods has ended.
constexpr int kStalePeriods = 4;
constexpr Duration kLeastStaleTime = std::chrono::milliseconds(100);
// Of a period. An outside task that does less with a job only takes note of it.
constexpr double kLeastFedWork = 0.01;

using Runs = std::deque<Run>;

// clang 14 cannot read std::ranges::subrange.
struct RunRange {
  Runs::const_iterator first;
  Runs::const_iterator last;

  [[nodiscard]] auto begin() const { return first; }
  [[nodiscard]] auto end() const { return last; }
};

RunRange ending_after(const Runs& runs, Duration since) {
  return {std::ranges::upper_bound(runs, since, {}, &Run::end), runs.end()};
}

RunRange latest_of(const Runs& runs) {
  return {runs.end() - std::min(kLatestRuns, std::ssize(runs)), runs.end()};
}

void keep(Runs& runs, const Run& run, std::size_t most) {
  const bool in_order = runs.empty() || runs.back().end <= run.end;
  runs.insert(in_order ? runs.end() : std::ranges::upper_bound(runs, run.end, {}, &Run::end), run);
  if (runs.size() > most) {
    runs.pop_front();
  }
}

}  // namespace

Duration Trace::Thread::used_since(Duration since) const {
  Duration used{};
  for (const Run& run : ending_after(runs, since)) {
    used += run.used;
  }
  return used;
}

// Over its last few sleeps at least, so that one long job does not make it so.
bool Trace::Thread::is_busy(Duration now) const {
  Duration awake{};
  Duration since = now;
  int sleeps = 0;
  for (auto run = runs.rbegin(); run != runs.rend(); ++run) {
    if (run->thread != runs.back().thread) {
      continue;
    }
    if (since < now - kBusyStretch && sleeps >= 2) {
      break;
    }
    sleeps += run->has(SPS_RUN_GOES_ON) ? 0 : 1;
    awake += run->end - run->woke;
    since = run->woke;
  }
  return !runs.empty() && runs.back().end > now - kBusyStretch && on_time < since &&
         awake > scale(std::max(runs.back().end - since, kLeastStaleTime), kBusy);
}

void Trace::add(const Run& run, std::string_view name) {
  if (run.has(SPS_RUN_FED) || run.has(SPS_RUN_LAST)) {
    // What a short-lived thread did counts for the one whose job started it.
    const auto ended =
        run.has(SPS_RUN_LAST) ? threads_.extract(run.thread) : decltype(threads_)::node_type();
    const auto cause = threads_.find(run.cause);
    if (cause == threads_.end()) {
      return;
    }
    if (ended && std::ssize(ended.mapped().runs) < kLatestRuns) {
      for (const Run& earlier : ended.mapped().runs) {
        keep(cause->second.runs, earlier, kept_);
      }
    }
    // The last steps of an exit may be long in coming. If the cause has gone on, it did not wait.
    Run brief = run;
    if (run.has(SPS_RUN_FED) || cause->second.runs.back().woke > run.woke) {
      brief.end = std::min(run.end, run.woke + 2 * run.used);
    }
    keep(run.has(SPS_RUN_FED) ? cause->second.fed : cause->second.runs, brief, kept_);
    return;
  }
  if (threads_.size() == kKeptThreads && !threads_.contains(run.thread)) {
    threads_.erase(std::ranges::min_element(
        threads_, {}, [](const auto& entry) { return entry.second.runs.back().end; }));
  }
  Thread& thread = threads_[run.thread];
  if (thread.name != name) {
    thread.name = name;
  }
  keep(thread.runs, run, kept_);
}

void Trace::note_on_time(const std::set<int>& threads, Duration now) {
  for (const int id : threads) {
    if (const auto found = threads_.find(id); found != threads_.end()) {
      found->second.on_time = now;
    }
  }
}

int Trace::leader_of(int id) const {
  // Two threads may each do most of their work for the other.
  for (std::set<int> seen; seen.insert(id).second;) {
    std::map<int, Duration> work;
    for (const Run& run : latest_of(threads_.at(id).runs)) {
      work[threads_.contains(run.cause) ? run.cause : id] += run.used;
    }
    const int cause =
        std::ranges::max_element(work, {}, [](auto& one) { return one.second; })->first;
    id = seen.contains(cause) && cause != id ? std::min(cause, id) : cause;
  }
  return id;
}

std::optional<FoundLoop> Trace::find_loop(const std::set<int>& team, Duration now, bool thorough,
                                          double least) const {
  std::optional<FoundLoop> found;
  for (Duration length = kShortestStretch;; length *= 2) {
    std::vector<Burst> bursts;
    Duration used{};
    bool all_seen = true;
    for (const int id : team) {
      const Runs& runs = threads_.at(id).runs;
      all_seen = all_seen && runs.front().end > now - length;
      for (const Run& run : ending_after(runs, now - length)) {
        bursts.push_back({run.woke, run.end, run.used, run.has(SPS_RUN_PROMPTED)});
        used += run.used;
      }
    }
    bursts = join_bursts(std::move(bursts));
    const double use = bursts.empty() ? 0 : ratio(used, now - bursts.front().start);
    const std::optional<Rhythm> rhythm = use >= least ? find_rhythm(bursts) : std::nullopt;
    const bool runs = rhythm && now - rhythm->jobs.back().end <=
                                    std::max(kStalePeriods * rhythm->period, kLeastStaleTime);
    if (found && (!runs || !is_same_period(rhythm->period, found->rhythm.period))) {
      break;
    }
    if (runs) {
      found = {*rhythm, team, use, is_chained(team, *rhythm)};
    }
    if (all_seen || (found ? !thorough : without_polls(bursts).size() >= kEnoughJobs)) {
      break;
    }
  }
  return found;
}

bool Trace::is_chained(const std::set<int>& team, const Rhythm& rhythm) const {
  std::ptrdiff_t fed = 0;
  for (const int id : team) {
    fed += std::ranges::count_if(
        ending_after(threads_.at(id).fed, rhythm.jobs.front().start),
        [&](const Run& run) { return run.used >= scale(rhythm.period, kLeastFedWork); });
  }
  return 2 * std::max(fed, std::ranges::count_if(rhythm.jobs, &Burst::prompted)) >=
         std::ssize(rhythm.jobs);
}

bool Trace::wakes(const FoundLoop& waker, const FoundLoop& woken) const {
  return std::ranges::any_of(woken.threads, [&](int id) {
    return 4 * std::ranges::count_if(
                   latest_of(threads_.at(id).runs),
                   [&](const Run& run) { return waker.threads.contains(run.cause); }) >=
           kLatestRuns;
  });
}

std::vector<FoundLoop> Trace::find_loops(Duration now, bool thorough, double least) const {
  std::map<int, std::set<int>> teams;
  for (const auto& [id, thread] : threads_) {
    if (const int leader = leader_of(id);
        !thread.is_busy(now) && (leader == id || !threads_.at(leader).is_busy(now))) {
      teams[leader].insert(id);
    }
  }
  std::vector<FoundLoop> loops;
  for (const auto& [leader, team] : teams) {
    std::optional<FoundLoop> loop = find_loop(team, now, thorough, least);
    if (!loop) {
      continue;
    }
    // One that is mostly given longer work would spend the others' time on it.
    std::erase_if(loop->threads, [&, first = leader](int id) {
      Duration more_in_long_runs{};
      for (const Run& run : latest_of(threads_.at(id).runs)) {
        more_in_long_runs += run.used > loop->rhythm.period ? run.used : -run.used;
      }
      return id != first && more_in_long_runs > Duration::zero();
    });
    const auto twin = std::ranges::find_if(loops, [&](const FoundLoop& other) {
      return is_same_period(other.rhythm.period, loop->rhythm.period) &&
             (wakes(other, *loop) || wakes(*loop, other));
    });
    if (twin == loops.end()) {
      loops.push_back(*loop);
      continue;
    }
    // The work of both goes into the jobs of one.
    const Duration more = scale(twin->rhythm.period, loop->use);
    for (Burst& job : twin->rhythm.jobs) {
      job.used += more;
    }
    twin->threads.merge(loop->threads);
    twin->use += loop->use;
    twin->chained = twin->chained || loop->chained;
  }
  std::ranges::sort(loops, std::greater(), &FoundLoop::use);
  return loops;
}

}  // namespace sps
