// SPDX-License-Identifier: GPL-2.0
#include "model/trial.h"

#include <algorithm>
#include <utility>

namespace sps {
namespace {

using std::chrono::milliseconds;

// A thread's allowance: as a gift, after it has slept or woken another, and at most.
constexpr Duration kGift = milliseconds(40);
constexpr Duration kAfterSignOfLife = milliseconds(150);
constexpr Duration kMostForThread = milliseconds(1500);
constexpr Duration kMostAtFirstIfUnasked = milliseconds(300);
constexpr int kEarnedBySleep = 2;

constexpr Duration kLeastGiftGap = milliseconds(1600);
constexpr Duration kMostGiftGap = milliseconds(60000);
constexpr int kVainTimePerGap = 3;

// A program's: at most, and to begin again with. It comes back as a part of the time that passes.
constexpr Duration kMostForProgram = milliseconds(4000);
constexpr Duration kMostIfUnasked = milliseconds(1200);
constexpr Duration kWorthResuming = milliseconds(1000);
constexpr int kRefillWhileBehind = 60;
constexpr int kRefillAtRest = 16;

// Until a program's threads have been heard of.
constexpr Duration kFirstNews = milliseconds(180);
// It stays on between the jobs of a long period.
constexpr Duration kLinger = milliseconds(1500);
constexpr Duration kForgotten = milliseconds(30000);

}  // namespace

Trial::Trial(Duration now, bool unasked)
    : unasked_(unasked),
      most_(unasked ? kMostIfUnasked : kMostForProgram),
      began_(now),
      now_(now),
      on_since_(now),
      allowance_(most_),
      in_vain_since_(now),
      topped_up_(now) {}

void Trial::add_run(const Run& run, Duration total) {
  const auto earn = [](Thread& thread, Duration more) {
    thread.allowance = std::clamp(thread.allowance + more, kAfterSignOfLife, kMostForThread);
  };
  const auto [entry, is_new] = threads_.try_emplace(run.thread);
  Thread& thread = entry->second;
  if (is_new && run.woke < began_ + kFirstNews) {
    // One that has run before may have that much to make up.
    thread.allowance =
        std::min(kGift + 2 * (total - run.used), unasked_ ? kMostAtFirstIfUnasked : kMostForThread);
  } else if (!is_new && run.woke > thread.seen) {
    earn(thread, kEarnedBySleep * (run.woke - thread.seen));
  }
  if (run.has(SPS_RUN_BEHIND)) {
    thread.behind = run.end;
    if (is_on() && granted_ && !barred_.contains(run.thread)) {
      thread.allowance -= std::min(run.used, thread.allowance);
      allowance_ -= std::min(run.used, allowance_);
    }
  }
  thread.seen = run.end;
  thread.runs_on = run.has(SPS_RUN_GOES_ON);
  if (run.has(SPS_RUN_LAST)) {
    threads_.erase(entry);
  } else if (const auto waker = threads_.find(run.cause);
             waker != threads_.end() && waker != entry) {
    earn(waker->second, {});
  }
}

void Trial::note_found(const std::set<int>& threads) {
  std::erase_if(threads_, [&](const auto& entry) { return threads.contains(entry.first); });
  std::erase_if(barred_, [&](int id) { return threads.contains(id); });
  allowance_ = most_;
  in_vain_since_ = now_;
}

void Trial::update(Duration now) {
  const Duration elapsed = now - std::exchange(now_, now);
  const bool gifts =
      !unasked_ && now - topped_up_ >= std::clamp((now - in_vain_since_) / kVainTimePerGap,
                                                  kLeastGiftGap, kMostGiftGap);
  topped_up_ = gifts ? now : topped_up_;
  std::erase_if(threads_, [&](const auto& entry) { return now - entry.second.seen > kForgotten; });

  bool behind = false;
  bool wanted = now < began_ + kFirstNews && threads_.empty();
  barred_.clear();
  for (auto& [id, thread] : threads_) {
    thread.allowance = std::max(thread.allowance, gifts ? kGift : Duration::zero());
    const bool has_some = thread.allowance > Duration::zero();
    behind = behind || now - thread.behind < kLinger;
    wanted = wanted || (has_some && (now - thread.behind < kLinger || now < began_ + kFirstNews));
    if (!has_some && thread.runs_on) {
      barred_.insert(id);
    }
  }
  in_vain_since_ = behind ? in_vain_since_ : now;
  spent_ = allowance_ <= (spent_ ? kWorthResuming : Duration::zero());
  allowance_ =
      std::min(allowance_ + elapsed / (behind ? kRefillWhileBehind : kRefillAtRest), most_);
  on_since_ = wanted && !spent_ ? on_since_.value_or(now) : std::optional<Duration>();
}

bool Trial::is_promising() const {
  return granted_ && now_ - on_since_.value_or(now_) > 2 * kFirstNews;
}

}  // namespace sps
