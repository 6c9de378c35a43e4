// SPDX-License-Identifier: GPL-2.0
#include "model/tuner.h"

#include <utility>

#include "model/quantile.h"

namespace sps {
namespace {

constexpr std::size_t kLeastMemory = 100;
constexpr double kMissesInMemory = 3;
constexpr std::size_t kCalmJobs = 25;
constexpr std::size_t kJobsPerReview = 20;
constexpr std::size_t kFewJobs = 5;
constexpr std::size_t kSteadyGaps = 3;
constexpr std::size_t kMostGarbledJobs = 20;
constexpr std::size_t kJobsToKnowUsual = 7;
constexpr Duration::rep kLongBacklog = 16;

constexpr double kTunedHeadroom = 1.08;
constexpr double kRaise = 1.25;
constexpr double kWorthLowering = 0.9;
constexpr double kSharpFall = 0.75;

}  // namespace

Tuner::Tuner(Duration period, const Goal& goal)
    : period_(period),
      goal_(goal),
      memory_(
          std::max(kLeastMemory, static_cast<std::size_t>(kMissesInMemory / goal.target_miss))) {
  restart();
}

void Tuner::add(Duration release, Duration execution, bool missed) {
  ++news_.jobs;
  news_.most_work = std::max(news_.most_work, execution);
  const bool garbled = is_garbled(release);
  calm_ += garbled ? 0 : 1;
  if (missed) {
    news_.most_late_work = std::max(news_.most_late_work, execution);
    restart();
  }
  samples_.push_back({garbled ? Duration::zero() : execution, missed});
  if (samples_.size() > memory_) {
    samples_.pop_front();
  }
  last_few_.push_back(execution);
  if (last_few_.size() > kFewJobs) {
    last_few_.pop_front();
  }
  follow_backlog(release, execution, missed, garbled);
}

// While a program catches up, or the scheduler looks for its phase, one job's time is counted to
// another. That is over when releases are a period apart again, if ever they were.
bool Tuner::is_garbled(Duration release) {
  const Duration gap = release - std::exchange(last_release_, release);
  steady_ = std::chrono::abs(gap - period_) < period_ / 10 ? steady_ + 1 : 0;
  doubt_ = steady_ >= kSteadyGaps || doubt_ == 0 ? 0 : doubt_ - 1;
  return doubt_ > 0;
}

void Tuner::follow_backlog(Duration release, Duration execution, bool missed, bool garbled) {
  if (missed && (!backlog_ || backlog_->periods > 0)) {
    backlog_ = Backlog{release};
  }
  if (!backlog_) {
    return;
  }
  Backlog& backlog = *backlog_;
  ++backlog.age;
  if (backlog.periods == 0 && (missed || garbled)) {
    backlog.work += execution;
    return;
  }
  if (backlog.periods == 0) {
    backlog.periods = std::max<Duration::rep>((release - backlog.start + period_ / 2) / period_, 1);
  }
  if (garbled || ++backlog.jobs_after < kJobsToKnowUsual) {
    return;
  }
  // Over a long backlog the errors add up, and no one job is to blame.
  if (backlog.periods <= kLongBacklog && backlog.age <= samples_.size()) {
    const Duration usual = quantile(latest(kJobsToKnowUsual), 0.8);
    Duration& late = samples_[samples_.size() - backlog.age].execution;
    late = std::max(late, backlog.work - (backlog.periods - 1) * usual);
  }
  backlog_.reset();
}

Duration Tuner::advise(Duration current) {
  // Only a rise is urgent, and going through the samples is what costs.
  if (news_.most_work < current && news_.jobs < kJobsPerReview) {
    return current;
  }
  const News news = std::exchange(news_, {});
  forget_if_demand_fell();
  Duration needed = quantile(latest(memory_), 1 - goal_.target_miss);
  // Garbling spoils single samples, but seldom their median.
  if (doubt_ > 0 && last_few_.size() == kFewJobs) {
    needed = std::max(needed, quantile({last_few_.begin(), last_few_.end()}, 0.5));
  }
  const Duration enough = round_up(scale(needed, kTunedHeadroom));
  Duration advice = needed > current ? enough : current;

  // More time is no cure for a job that was late without using what it had.
  if (news.most_late_work >= current && misses_too_often()) {
    advice = std::max(advice, round_up(scale(current, kRaise)));
  } else if (calm_ >= kCalmJobs && enough < scale(current, kWorthLowering)) {
    advice = enough;
  }
  return std::clamp(advice, kMinReservation, goal_.max);
}

void Tuner::restart() {
  calm_ = 0;
  steady_ = 0;
  doubt_ = kMostGarbledJobs;
}

std::vector<Duration> Tuner::latest(std::size_t count) const {
  std::vector<Duration> times;
  times.reserve(count);
  for (auto next = samples_.rbegin(); next != samples_.rend() && times.size() < count; ++next) {
    if (next->execution > Duration::zero()) {
      times.push_back(next->execution);
    }
  }
  return times;
}

bool Tuner::misses_too_often() const {
  return static_cast<double>(std::ranges::count_if(samples_, &Sample::missed)) >
         goal_.target_miss * static_cast<double>(samples_.size());
}

void Tuner::forget_if_demand_fell() {
  if (samples_.size() < 2 * kCalmJobs) {
    return;
  }
  std::vector<Duration> before = latest(3 * kCalmJobs);
  before.erase(before.begin(), before.begin() + std::min(kCalmJobs, before.size()));
  // Nearly all of the latest jobs must be well below what was usual before them.
  if (quantile(latest(kCalmJobs), 0.9) < scale(quantile(before, 0.5), kSharpFall)) {
    samples_.erase(samples_.begin(), samples_.end() - (kCalmJobs - kCalmJobs / 5));
  }
}

}  // namespace sps
