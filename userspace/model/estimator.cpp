// SPDX-License-Identifier: GPL-2.0
#include "model/estimator.h"

#include <sps/scout.h>

#include <algorithm>
#include <array>
#include <utility>

#include "model/text.h"

namespace sps {
namespace {

using std::chrono::milliseconds;

// Well below what gets a thread nominated, so that a loop near that mark does not come and go.
constexpr double kLeastUnaskedWork = 0.6 / SPS_LIGHT_DIV;

constexpr Duration kSearchTime = milliseconds(3000);
constexpr Duration kEagerLooks = milliseconds(180);
constexpr Duration kRoutineLooks = milliseconds(480);
// While no job misses. Looking is most of what a program costs the agent.
constexpr Duration kRareLooks = milliseconds(1180);
// The first of those that show a rhythm may be the program's start, and say nothing of its needs.
constexpr std::size_t kStartingJobs = 2;
// A period from few jobs is measured again after this many.
constexpr int kJobsToMeasure = 100;
constexpr double kWorthMeasuring = 0.003;

// Each of these two is at least a few periods.
constexpr Duration kLostAfter = milliseconds(1500);
constexpr Duration kPausedAfter = milliseconds(700);
constexpr int kFewPeriods = 3;
// Of the CPU time that it used while it was periodic.
constexpr double kPausedUse = 0.15;
constexpr double kResumedUse = 0.4;
constexpr Duration kResumedSpan = milliseconds(100);

std::string pattern_for(std::string name) {
  const bool is_text = printable(name) == name;
  for (char& byte : name) {
    const bool plain = is_text || (byte >= ' ' && byte <= '~');
    // A leading - would make it pass for an option.
    const bool bad_start = &byte == name.data() && (byte == ' ' || byte == '-');
    if (!plain || bad_start || byte == '*' || byte == ',') {
      byte = '?';
    }
  }
  return name;
}

}  // namespace

std::string patterns_for(const Trace& trace, const std::set<int>& threads) {
  std::set<std::string> names;
  for (const int id : threads) {
    if (const auto found = trace.threads().find(id); found != trace.threads().end()) {
      names.insert(pattern_for(found->second.name));
    }
  }
  std::string patterns;
  for (const std::string& name : names) {
    if (!name.empty() && patterns.size() + 1 + name.size() < SPS_PATTERNS_SIZE) {
      patterns += (patterns.empty() ? "" : ",") + name;
    }
  }
  return patterns;
}

Estimator::Estimator(Request request, Duration shortest, Duration now, bool unasked)
    : request_(std::move(request)),
      shortest_(std::max(shortest, kShortestAutoPeriod)),
      unasked_(unasked),
      began_(now),
      now_(now),
      looked_(now),
      trial_(now, unasked) {
  for (const Terms& terms : request_) {
    if (!terms.auto_period) {
      loops_.push_back({next_key_++, terms.reservation.period, terms.reservation.time, {}});
      if (terms.goal) {
        loops_.back().demand.emplace(terms.goal->target_miss, false);
      }
    }
  }
}

Estimator::Loop* Estimator::loop_of(int key) {
  const auto found = std::ranges::find(loops_, key, &Loop::key);
  return found == loops_.end() ? nullptr : &*found;
}

bool Estimator::is_in_loop(int thread) const {
  return std::ranges::any_of(loops_,
                             [&](const Loop& loop) { return loop.threads.contains(thread); });
}

void Estimator::add_run(const Run& run, std::string_view name, Duration total) {
  const bool fed = run.has(SPS_RUN_FED);
  const Service& service = request_.front().service;
  if (!fed && !service.threads.empty() && !service.selects(name)) {
    return;
  }
  if (!fed && !is_in_loop(run.thread)) {
    trial_.add_run(run, total);
  }
  trace_.add(run, name);
}

void Estimator::add_job(int key, const Job& job) {
  Loop* loop = loop_of(key);
  if (loop == nullptr || job.doubtful) {
    return;
  }
  // The first may have the program's start in it.
  if (std::exchange(loop->started, true) && loop->demand && !job.cut) {
    loop->demand->add_job(job.execution / jobs_per_window(*loop));
  }
  if (!job.missed) {
    trace_.note_on_time(loop->threads, now_);
  }
}

void Estimator::add_miss(int key, Duration execution) {
  missed_ = true;
  if (Loop* loop = loop_of(key); loop != nullptr && loop->demand) {
    loop->demand->add_miss(execution / jobs_per_window(*loop));
  }
}

// Or misses for lack of room would raise its wish without end.
void Estimator::note_granted(int key, Duration time) {
  if (Loop* loop = loop_of(key); loop != nullptr && loop->demand) {
    loop->time = std::min(loop->time, 2 * time / jobs_per_window(*loop));
  }
}

void Estimator::update(Duration now) {
  now_ = now;
  if (request_.front().auto_period) {
    follow_pauses();
    const bool unsettled = trial_.is_on() || phase() == Phase::kSearching ||
                           std::ranges::any_of(loops_, [](auto& one) { return !!one.challenger; });
    const bool calm = !missed_ && !loops_.empty();
    if (now - looked_ >= (unsettled ? kEagerLooks : calm ? kRareLooks : kRoutineLooks)) {
      looked_ = now;
      missed_ = false;
      look();
    }
    trial_.update(now);
  }
  for (Loop& loop : loops_) {
    if (loop.demand) {
      loop.time = std::min(loop.demand->advise(loop.time), loop.period * SPS_MAX_PIECES);
    }
  }
}

void Estimator::look() {
  const bool thorough = std::ranges::any_of(loops_, [&](const Loop& loop) {
    return loop.measured != Duration::max() && now_ > loop.measured + kJobsToMeasure * loop.period;
  });
  std::erase_if(loops_, [&](Loop& loop) {
    std::erase_if(loop.threads, [&](int id) { return !trace_.threads().contains(id); });
    return loop.threads.empty() ||
           (!loop.paused && now_ - loop.seen > std::max(kLostAfter, kFewPeriods * loop.period));
  });
  for (const FoundLoop& found :
       trace_.find_loops(now_, thorough, unasked_ ? kLeastUnaskedWork : kLeastWork)) {
    take_up(found, thorough);
  }
  std::erase_if(loops_, [](const Loop& loop) { return loop.threads.empty(); });
  busy_ = 0;
  for (const auto& [id, thread] : trace_.threads()) {
    if ((busy_ == 0 || thread.runs.back().has(SPS_RUN_MAIN)) && !is_in_loop(id) &&
        thread.is_busy(now_)) {
      busy_ = id;
    }
  }
}

Estimator::Loop Estimator::make_loop(const FoundLoop& found, int key) {
  const std::optional<Goal>& goal = request_.front().goal;
  Demand demand(goal ? goal->target_miss : kDefaultTargetMiss, true);
  const std::vector<Burst>& jobs = found.rhythm.jobs;
  std::size_t whole = 0;
  for (std::size_t i = kStartingJobs + 1; i < jobs.size(); ++i) {
    // A loop that fell behind did several jobs in one burst.
    if (found.rhythm.drifts == true || jobs[i - 1].end - jobs[i - 1].start < found.rhythm.period) {
      demand.add_job(jobs[i - 1].used);
      ++whole;
    }
  }
  const Duration time =
      std::max(demand.advise({}),
               scale(found.rhythm.period, 2 * whole < jobs.size() - kStartingJobs ? found.use : 0));
  trial_.note_found(found.threads);
  return {
      .key = key, .period = found.rhythm.period, .time = time, .demand = demand, .measured = now_};
}

void Estimator::take_up(const FoundLoop& found, bool thorough) {
  const Duration period = found.rhythm.period;
  const auto likeness = [&](const Loop& known) {
    const bool shares =
        known.seen != now_ &&
        std::ranges::find_first_of(known.threads, found.threads) != known.threads.end();
    return std::tuple(shares, is_same_period(period, known.period), known.use);
  };
  auto loop = std::ranges::max_element(loops_, {}, likeness);
  if (loop == loops_.end() || !std::get<0>(likeness(*loop))) {
    if (loops_.size() == kMaxLoops) {
      return;
    }
    loop = loops_.insert(loops_.end(), make_loop(found, next_key_++));
  } else if (std::ranges::any_of(loop->threads,
                                 [&](int id) { return trace_.threads().at(id).is_busy(now_); })) {
    return;  // it is behind, and what its other threads do meanwhile means nothing
  } else if (!is_same_period(period, loop->period)) {
    // Another rate must show twice in a row.
    const std::optional<Duration> before = std::exchange(loop->challenger, period);
    if (!before || !is_same_period(period, *before)) {
      return;
    }
    const bool drifted = loop->drifts;
    *loop = make_loop(found, loop->key);
    loop->drifts = drifted;
  } else if (thorough && now_ > loop->measured &&
             now_ - loop->measured > kJobsToMeasure * loop->period) {
    loop->period =
        std::abs(ratio(period, loop->period) - 1) > kWorthMeasuring ? period : loop->period;
    loop->measured = Duration::max();
  }
  for (Loop& other : loops_) {
    std::erase_if(other.threads, [&](int id) { return found.threads.contains(id); });
  }
  loop->threads.insert(found.threads.begin(), found.threads.end());
  loop->use = found.use;
  loop->drifts = found.rhythm.drifts.value_or(loop->drifts);
  loop->chained = found.chained;
  loop->paused = false;
  loop->seen = now_;
  loop->challenger.reset();
}

double Estimator::use_of(const Loop& loop, Duration span) const {
  Duration used{};
  for (const int id : loop.threads) {
    if (const auto found = trace_.threads().find(id); found != trace_.threads().end()) {
      used += found->second.used_since(now_ - span);
    }
  }
  return ratio(used, span);
}

void Estimator::follow_pauses() {
  for (Loop& loop : loops_) {
    const Duration quiet = std::max(kPausedAfter, kFewPeriods * loop.period);
    if (loop.paused && use_of(loop, kResumedSpan) > std::max(kResumedUse * loop.use, kLeastWork)) {
      loop.paused = false;
      loop.seen = now_;
    } else if (now_ - loop.seen > quiet / 2 && use_of(loop, quiet) <= kPausedUse * loop.use) {
      loop.paused = true;
    }
  }
}

Duration::rep Estimator::jobs_per_window(const Loop& loop) const {
  return request_.front().auto_period ? (shortest_ + loop.period - Duration(1)) / loop.period : 1;
}

double Estimator::wanted_share() const {
  double share = 0;
  for (const Loop& loop : loops_) {
    share += loop.paused ? 0 : ratio(loop.time, loop.period);
  }
  return share;
}

std::vector<LoopPlan> Estimator::plans() const {
  std::vector<LoopPlan> plans;
  const Terms& whole = request_.front();
  if (!whole.auto_period) {
    for (const Loop& loop : loops_) {
      const Terms& terms = request_[loop.key];
      plans.push_back({loop.key, SPS_LOOP_GIVEN, terms.reservation, terms.service});
      plans.back().reservation.time = std::min(loop.time, terms.largest().time);
    }
    return plans;
  }
  const double wanted = wanted_share();
  const bool scaled = !whole.goal || wanted > whole.share();
  for (const Loop& loop : loops_) {
    if (loop.paused) {
      continue;
    }
    const Duration::rep jobs = jobs_per_window(loop);
    const Duration period = jobs * loop.period;
    // A thousandth of a nanosecond makes up for the error of the product.
    const double part = whole.share() * (ratio(loop.time, loop.period) / wanted);
    const Duration time = scaled ? Duration(static_cast<Duration::rep>(
                                       part * static_cast<double>(period.count()) + 1e-3))
                                 : jobs * loop.time;
    // Served lazily, a job that needs more than it has would be left no time for the rest.
    const bool early = whole.service.early || loop.drifts || loop.chained || jobs > 1 ||
                       time < std::min(jobs * loop.time, scale(period, loop.use));
    plans.push_back({loop.key,
                     SPS_LOOP_FOUND,
                     {period, period, std::max(time, kMinReservation)},
                     {patterns_for(trace_, loop.threads), early},
                     loop.threads});
  }
  if (plans.empty() && !whole.goal) {
    plans.push_back({kTrialKey, SPS_LOOP_TRIAL, whole.reservation, whole.service});
  }
  return plans;
}

Duration Estimator::trial_time() const {
  const Terms& whole = request_.front();
  return whole.auto_period && whole.goal && trial_.is_on()
             ? scale(kTrialPeriod, std::max(0.0, whole.share() - wanted_share()))
             : Duration::zero();
}

Estimator::Phase Estimator::phase() const {
  if (loops_.empty()) {
    return now_ - began_ < kSearchTime || trial_.is_promising() ? Phase::kSearching : Phase::kNone;
  }
  return std::ranges::all_of(loops_, &Loop::paused) ? Phase::kPaused : Phase::kFound;
}

std::string_view Estimator::phase_name() const {
  constexpr std::array kNames{"searching", "found", "paused", "none"};
  return kNames[static_cast<std::size_t>(phase())];
}

bool Estimator::is_at_maximum() const {
  if (request_.front().auto_period) {
    return request_.front().goal && wanted_share() >= request_.front().share();
  }
  return std::ranges::any_of(loops_, [&](const Loop& loop) {
    return loop.demand && loop.time >= request_[loop.key].largest().time;
  });
}

const Trace::Thread* Estimator::busy_thread() const {
  const auto found = trace_.threads().find(busy_);
  return found == trace_.threads().end() ? nullptr : &found->second;
}

}  // namespace sps
