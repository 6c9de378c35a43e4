// SPDX-License-Identifier: GPL-2.0
#include "model/activity.h"

#include <algorithm>
#include <functional>

namespace sps {
namespace {

// These bound the memory and the time that one program can cost the agent.
constexpr std::size_t kKeptRuns = 8192;
constexpr std::size_t kKeptReadings = 2048;
constexpr std::size_t kKeptThreads = 512;
constexpr std::size_t kBurstsSearched = 384;
constexpr std::size_t kThreadsSearched = 4;

constexpr Duration kShortestStretch = std::chrono::milliseconds(300);
constexpr Duration kLongestStretch = std::chrono::seconds(160);
// With this many, a longer stretch would only tell of the past.
constexpr std::size_t kEnoughBursts = 120;
constexpr int kEnoughPeriods = 40;
// A rhythm that has not shown for this many periods has ended.
constexpr int kStalePeriods = 5;
constexpr Duration kLeastStaleTime = std::chrono::milliseconds(100);

constexpr double kSamePeriod = 0.02;
// Of the program's CPU time. The rest may be in runs that reach across the end of a stretch.
constexpr double kMostOfTheWork = 0.6;
constexpr int kMostWorkPerSleep = 2;

bool is_same_period(Duration a, Duration b) { return std::abs(ratio(a, b) - 1) <= kSamePeriod; }

Duration work_in(const std::vector<Burst>& bursts) {
  Duration work{};
  for (const Burst& burst : bursts) {
    work += burst.used;
  }
  return work;
}

void keep_latest(std::vector<Burst>& bursts) {
  bursts.erase(bursts.begin(), bursts.end() - std::min(bursts.size(), kBurstsSearched));
}

bool lasts_until(Duration end, const std::vector<Burst>& bursts, Duration period) {
  return end - bursts.back().start <= std::max(kStalePeriods * period, kLeastStaleTime);
}

}  // namespace

bool FoundPeriod::agrees_with(const FoundPeriod& other) const {
  return is_same_period(period, other.period) &&
         (threads == other.threads ||
          std::ranges::any_of(threads, [&](int id) { return other.threads.contains(id); }));
}

void Activity::add_sleep(int thread, Duration woke, Duration slept, Duration total, int waker) {
  // A new thread may have the id of one that has ended.
  if (const auto last = last_sleeps_.find(thread);
      last != last_sleeps_.end() && total >= last->second.total) {
    runs_.push_back(
        {thread, waker, woke, slept, total - last->second.total, woke - last->second.at});
  }
  if (runs_.size() > kKeptRuns) {
    runs_.pop_front();
  }
  if (last_sleeps_.size() == kKeptThreads) {
    last_sleeps_.clear();
  }
  last_sleeps_[thread] = {slept, total};
}

void Activity::add_usage(Duration at, Duration total) {
  usage_.push_back({at, total});
  if (usage_.size() > kKeptReadings) {
    usage_.pop_front();
  }
}

Duration Activity::total_at(Duration time) const {
  const auto after = std::ranges::lower_bound(usage_, time, {}, &Reading::at);
  if (after == usage_.begin()) {
    return after->total;
  }
  const Reading& before = *std::prev(after);
  return before.total +
         scale(after->total - before.total, ratio(time - before.at, after->at - before.at));
}

double Activity::use(Duration span) const {
  return ratio(usage_.back().total - total_at(usage_.back().at - span), span);
}

bool Activity::is_busy(Duration span) const {
  return use(span) >= kLeastWork && stretch(span, usage_.back().at).is_busy();
}

Activity::Stretch Activity::stretch(Duration length, Duration end) const {
  const Duration start = end - length;
  Stretch stretch{length, end, total_at(end) - total_at(start)};
  for (auto run = runs_.rbegin(); run != runs_.rend() && run->slept >= start; ++run) {
    if (run->woke >= start && run->woke < end) {
      stretch.runs.push_back(*run);
    }
  }
  std::ranges::sort(stretch.runs, {}, &Run::woke);
  return stretch;
}

std::optional<FoundPeriod> Activity::confirmed_in(const Stretch& later,
                                                  const std::optional<FoundPeriod>& known) const {
  std::optional<FoundPeriod> found = later.find();
  if (!found || (known && found->agrees_with(*known)) ||
      (found->threads.empty() && is_beyond_doubt(later.bursts(), found->period))) {
    return found;
  }
  const std::optional<FoundPeriod> earlier = stretch(later.length, later.end - later.length).find();
  if (!earlier || !earlier->agrees_with(*found)) {
    return std::nullopt;
  }
  found->longest_job = std::max(found->longest_job, earlier->longest_job);
  return found;
}

std::optional<FoundPeriod> Activity::find(const std::optional<FoundPeriod>& known) const {
  const Duration now = usage_.back().at;
  for (Duration length = kShortestStretch; length <= kLongestStretch; length += length / 2) {
    const Stretch later = stretch(length, now);
    if (std::optional<FoundPeriod> found = confirmed_in(later, known)) {
      return found;
    }
    if (now - length < usage_.front().at || later.bursts().size() >= kEnoughBursts ||
        (known && length >= kEnoughPeriods * known->period)) {
      break;
    }
  }
  return std::nullopt;
}

// The times in which any of the threads was awake.
std::vector<Burst> Activity::Stretch::bursts() const {
  std::vector<Burst> bursts;
  Duration awake_until{};
  for (const Run& run : runs) {
    if (bursts.empty() || run.woke > awake_until) {
      bursts.push_back({run.woke, Duration::zero()});
    }
    bursts.back().used += run.used;
    awake_until = std::max(awake_until, run.slept);
  }
  return bursts;
}

// A busy thread that wakes one of these releases no job. If it does so evenly, as a decoder that is
// behind wakes its reader, that tells only how fast it runs.
std::map<int, ThreadHistory> Activity::Stretch::resting_threads() const {
  std::map<int, Duration> spare_sleep;
  for (const Run& run : runs) {
    spare_sleep[run.thread] += kMostWorkPerSleep * run.asleep_before - run.used;
  }
  const auto rests = [&](int thread) {
    const auto found = spare_sleep.find(thread);
    return found != spare_sleep.end() && found->second >= Duration::zero();
  };
  std::map<int, ThreadHistory> threads;
  for (const Run& run : runs) {
    if (!rests(run.thread)) {
      continue;
    }
    ThreadHistory& history = threads[run.thread];
    if (history.bursts.empty() || run.waker == 0 || rests(run.waker)) {
      history.bursts.push_back({run.woke, Duration::zero()});
    }
    history.bursts.back().used += run.used;
    history.asleep += run.asleep_before;
  }
  return threads;
}

bool Activity::Stretch::is_busy() const {
  Duration by_resting{};
  for (const auto& [id, history] : resting_threads()) {
    by_resting += work_in(history.bursts);
  }
  return by_resting < scale(used, kMostOfTheWork);
}

std::optional<FoundPeriod> Activity::Stretch::find_in_whole() const {
  std::vector<Burst> all = bursts();
  // A thread that never sleeps has no runs.
  if (all.size() < kLeastJobsForRhythm || work_in(all) < scale(used, kMostOfTheWork)) {
    return std::nullopt;
  }
  keep_latest(all);
  std::optional<Rhythm> rhythm = find_rhythm(all);
  if (!rhythm) {
    rhythm = find_clocked_rhythm(all);
  }
  if (!rhythm || !lasts_until(end, all, rhythm->period)) {
    return std::nullopt;
  }
  return FoundPeriod{rhythm->period, std::ranges::max(rhythm->executions), ratio(used, length)};
}

std::optional<FoundPeriod> Activity::Stretch::find_in_threads() const {
  std::multimap<Duration, std::pair<int, ThreadHistory>, std::greater<>> by_work;
  for (auto& [id, history] : resting_threads()) {
    const Duration work = work_in(history.bursts);
    if (history.bursts.size() >= kLeastJobsForRhythm && ratio(work, length) >= kLeastWork) {
      keep_latest(history.bursts);
      by_work.emplace(work, std::pair(id, std::move(history)));
    }
  }
  std::map<int, ThreadHistory> searched;
  for (auto next = by_work.begin(); next != by_work.end() && searched.size() < kThreadsSearched;) {
    searched.insert(std::move((next++)->second));
  }
  const std::vector<PeriodicThread> periodic = find_periodic_threads(searched);
  if (periodic.empty() ||
      !lasts_until(end, searched.at(periodic.front().id).bursts, periodic.front().rhythm.period)) {
    return std::nullopt;
  }
  FoundPeriod found{periodic.front().rhythm.period, Duration::zero(), ratio(used, length)};
  for (const auto& [id, rhythm] : periodic) {
    if (is_same_period(rhythm.period, found.period)) {
      found.longest_job += std::ranges::max(rhythm.executions);
      found.threads.insert(id);
    }
  }
  // Others that are not busy may well work for the periodic ones, so they are served too.
  if (!is_busy()) {
    found.longest_job += scale(found.period, found.use);
    found.threads.clear();
  }
  return found;
}

std::optional<FoundPeriod> Activity::Stretch::find() const {
  const std::optional<FoundPeriod> found = find_in_whole();
  return found ? found : find_in_threads();
}

}  // namespace sps
