// SPDX-License-Identifier: GPL-2.0
#include "model/rhythm.h"

#include <sps/job.h>

#include <array>
#include <complex>
#include <numbers>
#include <numeric>
#include <utility>

#include "model/quantile.h"
#include "model/reservation.h"

namespace sps {
namespace {

// Random wake-ups put at most half of their gaps this close to any period. The fewer the gaps, the
// closer they must be.
constexpr double kTolerance = 0.15;
constexpr double kTolerancePerGap = 0.003;
constexpr double kLeastRegularity = 0.7;
constexpr double kCandidateStep = 1.04;
constexpr double kNudge = 1.1;
constexpr double kHeadroom = 1.1;
// Of a period. A gap comes this close to a whole number of them by chance 6 times in 100.
constexpr double kClockTolerance = 0.03;
constexpr int kLeastSingleGaps = 3;
// Coherence is 1 if all jobs start at one phase.
constexpr double kLeastCoherence = 0.75;
constexpr std::size_t kMostPhasedJobs = 48;
constexpr double kLeastPhasedSize = 1 / 3.0;
// Random jobs reach the first of these in under one try of 20,000, and the second in one of 10^9.
constexpr double kLikelyEvidence = 17;
constexpr double kCertainEvidence = 30;
constexpr int kHarmonics = 4;

bool is_near(Duration time, Duration to, double tolerance) {
  return std::abs(ratio(time, to) - 1) <= tolerance;
}

struct Fit {
  std::vector<Duration> releases;
  Duration period{};  // as measured between the releases

  [[nodiscard]] double gaps() const { return static_cast<double>(releases.size()) - 1; }

  // The fraction of gaps that are within `tolerance` of the period.
  [[nodiscard]] double regularity(double tolerance) const {
    int regular = 0;
    for (std::size_t i = 1; i < releases.size(); ++i) {
      regular += is_near(releases[i] - releases[i - 1], period, tolerance) ? 1 : 0;
    }
    return regular / std::max(gaps(), 1.0);
  }

  // Three standard deviations better than chance.
  [[nodiscard]] bool convinces() const {
    return gaps() >= kLeastJobsForRhythm - 1 &&
           regularity(std::min(kTolerance, gaps() * kTolerancePerGap)) >=
               std::max(kLeastRegularity, 0.5 + 1.5 / std::sqrt(gaps()));
  }
};

Duration::rep periods_in(Duration gap, Duration period) {
  return std::max<Duration::rep>((gap + period / 2) / period, 1);
}

Fit try_period(std::span<const Burst> bursts, Duration period) {
  Fit fit;
  fit.releases.reserve(bursts.size());
  sps_job job{};
  Duration::rep periods = 0;
  for (const Burst& burst : bursts) {
    if (!sps_job_wake(&job, to_ns(period), to_ns(burst.start))) {
      continue;
    }
    if (!fit.releases.empty()) {
      periods += periods_in(burst.start - fit.releases.back(), period);
    }
    fit.releases.push_back(burst.start);
  }
  fit.period = periods > 0 ? (fit.releases.back() - fit.releases.front()) / periods : period;
  return fit;
}

Fit each_a_release(std::span<const Burst> bursts, Duration period) {
  Fit fit{.releases = {}, .period = period};
  std::ranges::transform(bursts, std::back_inserter(fit.releases), &Burst::start);
  return fit;
}

std::vector<Duration> gaps_between(std::span<const Burst> bursts) {
  std::vector<Duration> gaps;
  for (std::size_t i = 1; i < bursts.size(); ++i) {
    gaps.push_back(bursts[i].start - bursts[i - 1].start);
  }
  return gaps;
}

std::optional<Fit> shortest_fit(std::span<const Burst> bursts) {
  if (bursts.size() < kLeastJobsForRhythm) {
    return std::nullopt;
  }
  // A gap that is longer than the period makes a release irregular, and few may be.
  const Duration shortest =
      scale(quantile(gaps_between(bursts), kLeastRegularity), 1 - 2 * kTolerance);
  const Duration longest = std::min(kMaxPeriod, (bursts.back().start - bursts.front().start) / 8);
  for (Duration period = kMinPeriod; period <= longest; period = scale(period, kCandidateStep)) {
    if (period < shortest) {
      continue;
    }
    const Duration measured = try_period(bursts, period).period;
    if (!is_near(measured, period, kCandidateStep - 1)) {
      continue;
    }
    // Among random wake-ups, the period that is measured moves with the one that is tried.
    Fit fit = try_period(bursts, measured);
    if (fit.convinces() &&
        is_near(try_period(bursts, scale(measured, kNudge)).period, measured, (kNudge - 1) / 4)) {
      return fit;
    }
  }
  return std::nullopt;
}

// Without those under `part` of the size in which most of the time goes, such as a polling
// thread's.
std::vector<Burst> main_bursts(std::span<const Burst> bursts, double part) {
  std::vector<Duration> sizes(bursts.size());
  std::ranges::transform(bursts, sizes.begin(), &Burst::used);
  std::ranges::sort(sizes);
  Duration left = std::reduce(sizes.begin(), sizes.end()) / 2;
  const auto typical = std::ranges::find_if(
      sizes, [&](Duration size) { return (left -= size) <= Duration::zero(); });
  const Duration least = typical == sizes.end() ? Duration::zero() : scale(*typical, part);

  std::vector<Burst> large;
  std::ranges::copy_if(bursts, std::back_inserter(large),
                       [&](const Burst& burst) { return burst.used >= least; });
  return large;
}

// How closely jobs gather at one phase, for any number of periods between the first and the last.
class Phases {
 public:
  explicit Phases(std::span<const Burst> all)
      : jobs_(all.last(std::min(all.size(), kMostPhasedJobs))) {}

  [[nodiscard]] double count() const { return static_cast<double>(jobs_.size()); }
  [[nodiscard]] Duration span() const { return jobs_.back().start - jobs_.front().start; }

  // The squared coherence for `first` periods, and for `steps` - 1 more numbers, `step` apart.
  [[nodiscard]] std::vector<double> powers(double first, double step, std::size_t steps) const {
    std::vector<std::complex<double>> means(steps);
    for (const Burst& job : jobs_) {
      const double angle = 2 * std::numbers::pi * ratio(job.start - jobs_.front().start, span());
      const std::complex<double> turn = std::polar(1.0, angle * step);
      std::complex<double> phase = std::polar(1 / count(), angle * first);
      for (std::complex<double>& mean : means) {
        mean += std::exchange(phase, phase * turn);
      }
    }
    std::vector<double> squares(steps);
    std::ranges::transform(means, squares.begin(), [](auto mean) { return std::norm(mean); });
    return squares;
  }

  // Rayleigh's test, summed over harmonics, so that a job that is exactly on time counts for more
  // than one that is roughly so. The best within a quarter of a period of `periods`.
  [[nodiscard]] double evidence(double periods) const {
    std::array<double, 13> sums{};
    for (int harmonic = 1; harmonic <= kHarmonics; ++harmonic) {
      std::ranges::transform(sums,
                             powers(harmonic * (periods - 0.25), harmonic / 24.0, sums.size()),
                             sums.begin(), std::plus());
    }
    return std::ranges::max(sums) * count();
  }

 private:
  std::span<const Burst> jobs_;
};

// The median pace between releases that are half of them apart, which a few late ones do not skew.
Fit refine(Fit fit) {
  const std::size_t half = fit.releases.size() / 2;
  std::vector<Duration> paces;
  for (std::size_t i = half; i < fit.releases.size(); ++i) {
    const Duration gap = fit.releases[i] - fit.releases[i - half];
    paces.push_back(gap / periods_in(gap, fit.period));
  }
  fit.period = quantile(std::move(paces), 0.5);
  return fit;
}

// A player starts some frames early, when its audio wakes it. That spoils two gaps each time, but
// its jobs still gather at one phase of the period. This finds the period in which they do most.
std::optional<Fit> phase_fit(std::span<const Burst> jobs) {
  if (jobs.size() < kLeastJobsForRhythm) {
    return std::nullopt;
  }
  const Phases phases(jobs);
  // In eighths of a period. Up to a tenth of the periods may have no job.
  const double fewest = phases.count() - 1.5;
  const std::vector<double> powers =
      phases.powers(fewest, 1 / 8.0, 9 + static_cast<std::size_t>(phases.count() * 0.8));
  const auto most = std::ranges::max_element(powers);
  const double periods = fewest + static_cast<double>(most - powers.begin()) / 8;
  if (std::sqrt(*most) < kLeastCoherence || phases.evidence(periods) < kLikelyEvidence) {
    return std::nullopt;
  }
  const Duration period = scale(phases.span(), 1 / periods);
  if (period < kMinPeriod || period > kMaxPeriod) {
    return std::nullopt;
  }
  return refine(each_a_release(jobs, period));
}

// A program that fell behind did several jobs in one stretch, which share it equally.
std::vector<Duration> executions_of(std::span<const Burst> bursts, const Fit& fit) {
  std::vector<Duration> executions;
  auto next = std::ranges::lower_bound(bursts, fit.releases.front(), {}, &Burst::start);
  for (std::size_t i = 1; i < fit.releases.size(); ++i) {
    Duration used{};
    for (; next->start < fit.releases[i]; ++next) {
      used += next->used;
    }
    executions.push_back(used / periods_in(fit.releases[i] - fit.releases[i - 1], fit.period));
  }
  return executions;
}

// A late release in the middle leaves the period as it is, but one at either end would skew it.
Fit trim_ends(Fit fit) {
  const auto is_regular = [&](Duration a, Duration b) {
    return is_near(std::chrono::abs(b - a), fit.period, kTolerance);
  };
  std::vector<Duration>& releases = fit.releases;
  releases.erase(releases.begin(), std::ranges::adjacent_find(releases, is_regular));
  releases.erase(std::adjacent_find(releases.rbegin(), releases.rend(), is_regular).base(),
                 releases.end());
  Duration::rep periods = 0;
  for (std::size_t i = 1; i < releases.size(); ++i) {
    periods += periods_in(releases[i] - releases[i - 1], fit.period);
  }
  fit.period = (releases.back() - releases.front()) / periods;
  return fit;
}

// 39.98ms was surely meant to be 40ms, and 16.666ms is 16.67ms to people.
Duration tidy(Duration period) {
  const auto to_digits = [&](int digits) {
    const double step = std::pow(10, std::ceil(std::log10(period.count())) - digits);
    return Duration(std::llround(std::round(static_cast<double>(period.count()) / step) * step));
  };
  const Duration tidied = is_near(to_digits(2), period, 0.002) ? to_digits(2) : to_digits(4);
  return std::clamp(tidied, kMinPeriod, kMaxPeriod);
}

// The gaps between wake-ups that are a whole number of periods.
struct ClockFit {
  int gaps = 0;
  int single_gaps = 0;
  Duration period{};  // as measured over them
};

ClockFit try_clock(std::span<const Duration> gaps, Duration period) {
  ClockFit fit{.period = period};
  Duration length{};
  Duration::rep periods = 0;
  for (const Duration gap : gaps) {
    const Duration::rep count = periods_in(gap, period);
    if (std::chrono::abs(gap - count * period) <= scale(period, kClockTolerance)) {
      ++fit.gaps;
      fit.single_gaps += count == 1 ? 1 : 0;
      length += gap;
      periods += count;
      fit.period = length / periods;
    }
  }
  return fit;
}

}  // namespace

std::optional<Rhythm> find_clocked_rhythm(std::span<const Burst> bursts) {
  if (bursts.size() < kLeastJobsForRhythm) {
    return std::nullopt;
  }
  const std::vector<Duration> gaps = gaps_between(bursts);
  // The period is among the shorter gaps.
  ClockFit best;
  for (const double fraction : {0.5, 0.3, 0.15, 0.05, 0.02}) {
    const Duration period = std::clamp(quantile(gaps, fraction), kMinPeriod, kMaxPeriod);
    const ClockFit fit = try_clock(gaps, try_clock(gaps, period).period);
    if (fit.single_gaps >= kLeastSingleGaps && fit.gaps > best.gaps) {
      best = fit;
    }
  }
  const Fit all = each_a_release(bursts, best.period);
  if (best.gaps < kLeastRegularity * all.gaps()) {
    return std::nullopt;
  }
  return Rhythm{tidy(all.period), all.regularity(kTolerance), executions_of(bursts, all)};
}

std::optional<Rhythm> find_rhythm(std::span<const Burst> bursts) {
  const std::vector<Burst> large = main_bursts(bursts, 0.1);
  std::optional<Fit> fit = shortest_fit(large);
  if (!fit && large.size() < bursts.size()) {
    fit = shortest_fit(bursts);
  }
  if (const std::optional<Fit> phased = phase_fit(main_bursts(bursts, kLeastPhasedSize));
      phased && (!fit || fit->period > scale(phased->period, 1.5))) {
    return Rhythm{tidy(phased->period), phased->regularity(kTolerance),
                  executions_of(bursts, *phased)};
  }
  if (!fit) {
    return std::nullopt;
  }
  const Fit core = refine(trim_ends(*fit));
  return Rhythm{tidy(core.period), fit->regularity(kTolerance), executions_of(bursts, core)};
}

bool is_beyond_doubt(std::span<const Burst> bursts, Duration period) {
  const std::vector<Burst> jobs = main_bursts(bursts, kLeastPhasedSize);
  const Phases phases(jobs);
  return jobs.size() >= kLeastJobsForRhythm &&
         phases.evidence(ratio(phases.span(), period)) >= kCertainEvidence;
}

Proposal propose(const Rhythm& rhythm, double target_miss) {
  const Duration needed = quantile(rhythm.executions, 1 - target_miss);
  const Duration time = std::max(round_up(scale(needed, kHeadroom)), kMinReservation);
  const auto above = std::ranges::count_if(rhythm.executions, [&](Duration x) { return x > time; });
  // The next job is as likely to rank anywhere among those seen, above them all included.
  return {time, static_cast<double>(above + 1) / static_cast<double>(rhythm.executions.size() + 1)};
}

}  // namespace sps
