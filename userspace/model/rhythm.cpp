// SPDX-License-Identifier: GPL-2.0
#include "model/rhythm.h"

#include <complex>
#include <numbers>
#include <numeric>

#include "model/quantile.h"
#include "model/reservation.h"

namespace sps {
namespace {

using Times = std::vector<Duration>;

constexpr int kPollsPerJob = 6;
constexpr double kLeastRegularity = 0.7;
// The logarithm of the odds against chance. A search that goes on for hours needs this much.
constexpr double kLeastEvidence = 18;
constexpr std::array kTolerances{0.01, 0.05, 0.15};
// Of the sleep in which most of the time is spent.
constexpr std::array kBridged{0.3, 0.6, 0.9};
// Polls at 0.6 of the period still give this.
constexpr double kLeastCoherence = 0.45;
// A change of a job's length that is below this is lost in the timers' own lateness.
constexpr Duration kLeastDelay = std::chrono::microseconds(40);
constexpr double kSamePeriod = 0.03;

// Between each burst's `from` and the start of the next.
Times times_between(std::span<const Burst> bursts, Duration Burst::*from) {
  Times times;
  times.reserve(bursts.size());
  for (std::size_t i = 1; i < bursts.size(); ++i) {
    times.push_back(bursts[i].start - bursts[i - 1].*from);
  }
  return times;
}

Times costs_of(std::span<const Burst> bursts) {
  Times costs(bursts.size());
  std::ranges::transform(bursts, costs.begin(), &Burst::used);
  return costs;
}

// The one in which most of their sum is.
Duration weighty(Times times) {
  std::ranges::sort(times);
  Duration left = std::reduce(times.begin(), times.end()) / 2;
  const auto found = std::ranges::find_if(
      times, [&](Duration time) { return (left -= time) <= Duration::zero(); });
  return found == times.end() ? Duration::zero() : *found;
}

// The mean of the middle ones, which neither outliers nor two clusters lead astray.
Duration centre_of(Times times) {
  std::ranges::sort(times);
  const std::ptrdiff_t trimmed = std::ssize(times) * 3 / 10;
  return std::reduce(times.begin() + trimmed, times.end() - trimmed) /
         (std::ssize(times) - 2 * trimmed);
}

double fraction_near(const Times& times, Duration centre, double tolerance) {
  const Duration most = scale(centre, tolerance);
  const auto near = [&](Duration time) { return std::chrono::abs(time - centre) <= most; };
  return static_cast<double>(std::ranges::count_if(times, near)) /
         static_cast<double>(times.size());
}

// Of random times, at most twice the tolerance come near any centre.
bool are_alike(const Times& times, Duration centre) {
  return std::ranges::any_of(kTolerances, [&](double tolerance) {
    const double hits = std::min(fraction_near(times, centre, tolerance), 0.999);
    const double chance = 2 * tolerance;
    const double each =
        hits * std::log(hits / chance) + (1 - hits) * std::log((1 - hits) / (1 - chance));
    return hits >= kLeastRegularity && each * static_cast<double>(times.size()) >= kLeastEvidence;
  });
}

Duration::rep periods_in(Duration time, Duration period) {
  return std::max<Duration::rep>((time + period / 2) / period, 1);
}

// The pace between jobs that are half of them apart.
Duration refine(std::span<const Burst> jobs, Duration period) {
  std::vector<Duration::rep> counts{0};
  for (const Duration gap : times_between(jobs, &Burst::start)) {
    counts.push_back(counts.back() + periods_in(gap, period));
  }
  const std::size_t half = jobs.size() / 2;
  Times paces;
  for (std::size_t i = half; i < jobs.size(); ++i) {
    paces.push_back((jobs[i].start - jobs[i - half].start) / (counts[i] - counts[i - half]));
  }
  return centre_of(paces);
}

// Rayleigh's test: whether the jobs gather at one phase of `period`.
bool keep_phase(std::span<const Burst> jobs, Duration period) {
  std::complex<double> sum;
  for (const Burst& job : jobs) {
    sum +=
        std::polar(1.0, 2 * std::numbers::pi * ratio((job.start - jobs[0].start) % period, period));
  }
  const auto count = static_cast<double>(jobs.size());
  return std::abs(sum) >= kLeastCoherence * count && std::norm(sum) >= kLeastEvidence * count;
}

// Each job that took longer or shorter than the one before is a trial.
std::optional<bool> find_drift(const Times& gaps, const Times& sleeps, int least_trials) {
  int trials = 0;
  int drifts = 0;
  for (std::size_t i = 1; i < gaps.size(); ++i) {
    const Duration more_sleep = sleeps[i] - sleeps[i - 1];
    const Duration delay = std::chrono::abs(gaps[i] - gaps[i - 1] - more_sleep);
    trials += delay >= kLeastDelay ? 1 : 0;
    drifts += delay >= kLeastDelay && 3 * std::chrono::abs(more_sleep) < delay ? 1 : 0;
  }
  if (trials < least_trials || (10 * drifts > 7 * trials && 10 * drifts < 9 * trials)) {
    return std::nullopt;
  }
  return 10 * drifts >= 9 * trials;
}

// 39.98ms was surely meant to be 40ms, and 16.666ms is 16.67ms to people.
Duration tidy(Duration period) {
  const auto to_digits = [&](int digits) {
    const double step = std::pow(10, std::ceil(std::log10(period.count())) - digits);
    return Duration(std::llround(std::round(static_cast<double>(period.count()) / step) * step));
  };
  return std::abs(ratio(to_digits(2), period) - 1) <= 0.002 ? to_digits(2) : to_digits(4);
}

// What starts right after a job has is more of that job, as the scheduler too will have it.
std::vector<Burst> with_extras(std::span<const Burst> bursts) {
  const Duration soon = centre_of(times_between(bursts, &Burst::start)) / 4;
  std::vector<Burst> jobs;
  for (const Burst& burst : bursts) {
    if (jobs.empty() || burst.start - jobs.back().start >= soon) {
      jobs.push_back(burst);
    } else {
      jobs.back().end = burst.end;
      jobs.back().used += burst.used;
    }
  }
  return jobs;
}

std::optional<Rhythm> try_as_jobs(std::span<const Burst> bursts, bool polls) {
  const std::vector<Burst> jobs =
      bursts.size() < kLeastJobs ? std::vector<Burst>() : with_extras(bursts);
  if (jobs.size() < kLeastJobs) {
    return std::nullopt;
  }
  const Times gaps = times_between(jobs, &Burst::start);
  const Times sleeps = times_between(jobs, &Burst::end);
  // A poller seems to drift until it has left out a poll.
  const std::optional<bool> drifts = find_drift(gaps, sleeps, polls ? 40 : 3);
  const Duration sleep = centre_of(sleeps);
  const Duration cost = centre_of(costs_of(jobs));
  const Duration gap = centre_of(gaps);
  if (gap < kMinPeriod / 2) {
    return std::nullopt;
  }
  if (drifts == true) {
    // Workers that take turns on a CPU nap as evenly, but hardly at all.
    if (cost > 2 * sleep || !are_alike(sleeps, sleep)) {
      return std::nullopt;
    }
    return Rhythm{tidy(sleep + cost), fraction_near(sleeps, sleep, kTolerances.back()), jobs, true};
  }
  const Duration period = refine(jobs, gap);
  if (!are_alike(gaps, gap) &&
      (fraction_near(gaps, period, 0.5) < 0.8 || !keep_phase(jobs, period))) {
    return std::nullopt;
  }
  return Rhythm{tidy(period), fraction_near(gaps, period, polls ? 0.5 : kTolerances.back()), jobs,
                drifts};
}

}  // namespace

std::vector<Burst> join_bursts(std::vector<Burst> bursts, Duration gap) {
  if (!std::ranges::is_sorted(bursts, {}, &Burst::start)) {
    std::ranges::sort(bursts, {}, &Burst::start);
  }
  std::vector<Burst> joined;
  joined.reserve(bursts.size());
  for (const Burst& burst : bursts) {
    if (joined.empty() || burst.start > joined.back().end + gap) {
      joined.push_back(burst);
    } else {
      joined.back().end = std::max(joined.back().end, burst.end);
      joined.back().used += burst.used;
    }
  }
  return joined;
}

std::vector<Burst> without_polls(std::span<const Burst> bursts) {
  const Duration least = weighty(costs_of(bursts)) / kPollsPerJob;
  std::vector<Burst> jobs;
  for (const Burst& burst : bursts) {
    if (burst.used >= least) {
      jobs.push_back(burst);
    } else if (!jobs.empty()) {
      jobs.back().used += burst.used;
    }
  }
  return jobs;
}

std::optional<Rhythm> find_rhythm(std::span<const Burst> bursts) {
  const std::vector<Burst> jobs = without_polls(bursts);
  if (jobs.size() < kLeastJobs) {
    return std::nullopt;
  }
  const bool polls = 4 * bursts.size() >= 5 * jobs.size();
  std::optional<Rhythm> rhythm = try_as_jobs(jobs, polls);
  // Where all sleeps are alike, none is a wait inside a job.
  const Times naps = times_between(bursts, &Burst::end);
  if (!rhythm && fraction_near(naps, centre_of(naps), kTolerances.back()) < kLeastRegularity) {
    const Duration rest = weighty(times_between(jobs, &Burst::end));
    for (const auto* part = kBridged.begin(); !rhythm && part != kBridged.end(); ++part) {
      rhythm = try_as_jobs(join_bursts(jobs, scale(rest, *part)), polls);
      // The sleeps that bridging leaves are alike in any case, so the jobs must be too.
      if (const Times costs = rhythm && rhythm->drifts == true ? costs_of(rhythm->jobs) : Times();
          !costs.empty() && !are_alike(costs, centre_of(costs))) {
        rhythm.reset();
      }
    }
  }
  return rhythm && rhythm->period >= kMinPeriod && rhythm->period <= kMaxPeriod ? rhythm
                                                                                : std::nullopt;
}

bool is_same_period(Duration a, Duration b) { return std::abs(ratio(a, b) - 1) <= kSamePeriod; }

}  // namespace sps
