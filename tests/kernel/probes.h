// SPDX-License-Identifier: GPL-2.0
// Programs that keep their own score, in memory that they share with the test.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>

#include "kernel/mapping.h"
#include "rig/work.h"

namespace sps::test {

class Periodic {
 public:
  explicit Periodic(Duration period) : Periodic(period, period) {}
  Periodic(Duration period, Duration deadline) : period_(period), deadline_(deadline) {}

  // Does `job` at each release, for ever.
  [[noreturn]] void run(const std::function<void()>& job) const {
    for (Duration release = read_clock() + period_;; release += period_) {
      rig::sleep_until(release);
      job();
      score_[0].misses += read_clock() > release + deadline_ ? 1 : 0;
      ++score_[0].jobs;
    }
  }

  [[nodiscard]] std::function<void()> burning(Duration cost) const {
    return [this, cost] { run([cost] { rig::burn(cost); }); };
  }

  [[nodiscard]] int jobs() const { return score_[0].jobs; }
  [[nodiscard]] int misses() const { return score_[0].misses; }

  // Waits for `count` more jobs, and returns how many of them missed or never came.
  [[nodiscard]] int misses_in_next(int count) const {
    const Score before = score_[0];
    rig::eventually([&] { return jobs() >= before.jobs + count; }, (2 * count + 5) * period_);
    return misses() - before.misses + std::max(0, before.jobs + count - jobs());
  }

 private:
  struct Score {
    int jobs;
    int misses;
  };

  Duration period_;
  Duration deadline_;
  Mapping<Score> score_{1};
};

// Notes the longest time that it had to wait for a CPU.
class Canary {
 public:
  Canary() { times_[0].seen = read_clock(); }

  void look() const {
    Times& times = times_[0];
    const Duration now = read_clock();
    times.longest = std::max(times.longest, now - std::exchange(times.seen, now));
  }

  // Naps between looks at the clock, unless `nap` is zero.
  [[nodiscard]] std::function<void()> body(Duration nap) const {
    return [this, nap] {
      for (;;) {
        look();
        if (nap > Duration::zero()) {
          rig::sleep_for(nap);
        } else {
          rig::idle_loop(4);  // reading the clock is slow to emulate
        }
      }
    };
  }

  [[nodiscard]] Duration seen() const { return times_[0].seen; }

  // The wait that is going on now.
  [[nodiscard]] Duration wait() const {
    const Duration seen = times_[0].seen;
    return read_clock() - seen;
  }

  [[nodiscard]] Duration longest_wait() const {
    const Duration longest = times_[0].longest;
    return std::max(longest, wait());
  }

 private:
  struct Times {
    Duration seen;
    Duration longest;
  };

  Mapping<Times> times_{1};
};

}  // namespace sps::test
