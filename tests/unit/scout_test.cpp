// SPDX-License-Identifier: GPL-2.0
// Which untagged threads get the agent's attention.
#include <gtest/gtest.h>
#include <sps/scout.h>

#include <functional>
#include <random>
#include <vector>

namespace sps {
namespace {

constexpr u64 kMsec = SPS_MSEC;

struct ScoutedThread {
  // Wakes, works, and sleeps until `gap_ns` after that wake-up.
  void work(u64 used_ns, u64 gap_ns, sps_woken waker = SPS_BY_TIMER) {
    if (sps_scout_wake(&scout, total_ns, waker, now)) {
      nominated.push_back(now - kStart);
    }
    total_ns += used_ns;
    now += gap_ns;
  }

  void repeat_for(u64 ns, const std::function<void()>& step) {
    for (const u64 end = now + ns; now < end;) {
      step();
    }
  }

  // If it woke now, and then got a tenth of the CPU.
  bool would_stall(bool by_timer) {
    work(5 * kMsec, 50 * kMsec, by_timer ? SPS_BY_TIMER : SPS_BY_TASK);
    return sps_scout_is_stalled(&scout, total_ns, now);
  }

  static constexpr u64 kStart = 100 * SPS_SEC;
  sps_scout scout{};
  u64 total_ns = 0;
  u64 now = kStart;
  std::vector<u64> nominated;
};

TEST(Scout, NominatesALoopWithinTenPeriods) {
  std::mt19937 random(1);
  for (const u64 period_ns : {kMsec, 5 * kMsec, 17 * kMsec, 40 * kMsec, 200 * kMsec}) {
    ScoutedThread thread;
    for (int job = 0; job < 10; ++job) {
      thread.work(period_ns / 10 + random() % (period_ns / 10),
                  period_ns + random() % (period_ns / 20));
    }
    EXPECT_FALSE(thread.nominated.empty()) << period_ns;
  }
}

TEST(Scout, SeesFramesBetweenPolls) {
  ScoutedThread stream;
  stream.repeat_for(600 * kMsec, [&] {
    stream.work(2 * kMsec, 10 * kMsec);
    for (int poll = 0; poll < 3; ++poll) {
      stream.work(30 * SPS_USEC, 10 * kMsec);
    }
  });
  EXPECT_EQ(stream.nominated.size(), 1);
}

TEST(Scout, PassesOverAPollACursorAndRandomRequests) {
  ScoutedThread poll;
  poll.repeat_for(60 * SPS_SEC, [&] { poll.work(100 * SPS_USEC, 10 * kMsec); });
  ScoutedThread cursor;
  cursor.repeat_for(60 * SPS_SEC, [&] { cursor.work(25 * kMsec, 500 * kMsec); });
  ScoutedThread server;
  std::mt19937 random(1);
  std::exponential_distribution gap(1.0 / 8e6);
  server.repeat_for(60 * SPS_SEC,
                    [&] { server.work(2 * kMsec, 2 * kMsec + static_cast<u64>(gap(random))); });
  EXPECT_EQ(poll.nominated.size() + cursor.nominated.size() + server.nominated.size(), 0);
  EXPECT_FALSE(server.would_stall(true));
}

TEST(Scout, OnlyAThreadThatATimerWokeCanStall) {
  EXPECT_TRUE(ScoutedThread().would_stall(true));
  EXPECT_FALSE(ScoutedThread().would_stall(false));
}

TEST(Scout, NominatesAThreadThatKeepsTimeWhileALateOneFeedsIt) {
  const auto nominations = [](sps_woken first, sps_woken second) {
    ScoutedThread sound;
    sound.repeat_for(100 * SPS_SEC, [&] {
      sound.work(50 * SPS_USEC, 50 * kMsec, first);
      sound.work(50 * SPS_USEC, 50 * kMsec, second);
    });
    return sound.nominated;
  };
  EXPECT_EQ(nominations(SPS_BY_TIMER, SPS_BY_TASK).size(), 0);
  EXPECT_EQ(nominations(SPS_BY_TASK, SPS_BY_LATE_SIBLING).size(), 0);
  // In vain, so ever more rarely.
  const std::vector<u64> times = nominations(SPS_BY_TIMER, SPS_BY_LATE_SIBLING);
  ASSERT_EQ(times.size(), 4);
  EXPECT_LT(times[0], 300 * kMsec);
  EXPECT_GE(times[3] - times[2], 64 * SPS_SEC);
}

}  // namespace
}  // namespace sps
