// SPDX-License-Identifier: GPL-2.0
#include "model/demand.h"

#include <numeric>
#include <utility>

#include "model/quantile.h"
#include "model/reservation.h"

namespace sps {
namespace {

constexpr std::size_t kLeastMemory = 100;
constexpr double kMissesInMemory = 3;
constexpr std::size_t kCalmJobs = 25;
// After so many jobs on time, a loop has caught up.
constexpr std::size_t kCaughtUpJobs = 4;
constexpr std::size_t kJobsPerReview = 20;
constexpr std::size_t kWaryMemories = 10;

constexpr int kWithOverrun = 2;  // what a job can get, in reservations
constexpr double kHeadroom = 1.1;
constexpr double kLean = 1.25;
constexpr double kRaise = 1.25;
constexpr double kWorthLowering = 0.9;
constexpr double kSharpFall = 0.75;

Duration with_headroom(Duration needed) {
  return std::max(round_up(scale(needed, kHeadroom)), kMinReservation);
}

}  // namespace

Demand::Demand(double target_miss, bool lean)
    : target_miss_(target_miss),
      lean_(lean),
      memory_(std::max(kLeastMemory, static_cast<std::size_t>(kMissesInMemory / target_miss))) {}

void Demand::add_job(Duration execution) {
  ++news_.jobs;
  ++calm_;
  wary_ -= wary_ > 0 ? 1 : 0;
  news_.most_work = std::max(news_.most_work, execution);
  samples_.push_back(std::max(execution, Duration(1)));
  if (samples_.size() > memory_) {
    samples_.pop_front();
  }
}

void Demand::add_miss(Duration execution) {
  add_job(execution);
  samples_.back() = {};
  news_.most_late_work = std::max(news_.most_late_work, execution);
  calm_ = 0;
}

Duration Demand::advise(Duration current) {
  // What it took only to catch up may be room that another loop is waiting for.
  if (calm_ >= kCaughtUpJobs && std::exchange(raised_, false)) {
    const Duration now_enough =
        with_headroom(std::max(needed(), quantile(latest(kCaughtUpJobs), 1)));
    current = std::min(current, round_up(scale(now_enough, kRaise)));
  }
  // Only a rise is urgent, and going through the samples is what costs.
  if (news_.most_work < current && news_.jobs < kJobsPerReview) {
    return current;
  }
  // More time is no cure for a job that was late without using what it had.
  const Duration late_work = std::exchange(news_, {}).most_late_work;
  const bool starved = late_work >= std::max(current, Duration(1));
  wary_ = starved && late_work < kWithOverrun * current ? kWaryMemories * memory_ : wary_;
  forget_if_demand_fell();

  const Duration need = needed();
  const Duration enough = with_headroom(need);
  Duration advice = need > current ? enough : current;
  if (starved && static_cast<double>(std::ranges::count(samples_, Duration::zero())) >
                     target_miss_ * static_cast<double>(samples_.size())) {
    advice = std::max(advice, round_up(scale(current, kRaise)));
    raised_ = true;
  } else if (calm_ >= kCalmJobs && enough < scale(current, kWorthLowering)) {
    advice = enough;
  }
  calm_ = advice == current ? calm_ : 0;
  return advice;
}

Duration Demand::needed() const {
  const std::vector<Duration> costs = latest(memory_);
  Duration most = quantile(costs, 1 - target_miss_);
  // Among few jobs the largest would decide alone, though an overrun covers one such.
  if (costs.size() >= kJobsPerReview) {
    const Duration second = quantile(costs, 1 - 1.5 / static_cast<double>(costs.size()));
    most = most <= kWithOverrun * second ? std::min(second, most) : most;
  }
  if (!lean_ || wary_ > 0 || costs.empty()) {
    return most;
  }
  // The mean of the latest follows a rise sooner.
  const auto mean = [&](std::size_t most_jobs) {
    const auto count = static_cast<std::ptrdiff_t>(std::min(most_jobs, costs.size()));
    return std::reduce(costs.begin(), costs.begin() + count) / count;
  };
  return std::min(most,
                  std::max({scale(mean(memory_), kLean), mean(kCalmJobs), most / kWithOverrun}));
}

std::vector<Duration> Demand::latest(std::size_t count) const {
  std::vector<Duration> times;
  times.reserve(std::min(count, samples_.size()));
  for (auto next = samples_.rbegin(); next != samples_.rend() && times.size() < count; ++next) {
    if (*next > Duration::zero()) {
      times.push_back(*next);
    }
  }
  return times;
}

void Demand::forget_if_demand_fell() {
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

Duration enough_for(std::vector<Duration> costs, double target_miss) {
  return with_headroom(quantile(std::move(costs), 1 - target_miss));
}

}  // namespace sps
