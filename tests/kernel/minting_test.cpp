// SPDX-License-Identifier: GPL-2.0
// Work that does one job at a time gets the share of one task, wherever and however it does them.
#include <sys/eventfd.h>

#include <csignal>
#include <numeric>
#include <thread>

#include "kernel/fixture.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

class CountedMinting : public LoadedTest {
 protected:
  void expect_a_hog_to_keep_half_beside(const std::function<void(int turn, Duration cost)>& job,
                                        double most = 0.56) {
    const std::vector<Process*> hog = start_hogs(cgroup("hog"), 1);
    for (const Duration cost : {2ms, 8ms}) {
      const Process loop([&] {
        for (int turn = 0;; ++turn) {
          job(turn, cost);
        }
      });
      sleep_for(300ms);
      const Referee referee;
      overlap_[0] = {};
      const double share = share_of(hog, 1s);
      EXPECT_THAT(share + ratio(overlap_[0], 1s) / 2,
                  testing::AllOf(testing::Gt(0.47), testing::Lt(most)))
          << format_duration(cost);
    }
  }

  // What a second task uses beside the job is its own due, and costs the hog half of that.
  const Mapping<Duration> overlap_{1};
};

TEST_F(CountedMinting, AThreadForEachJob) {
  expect_a_hog_to_keep_half_beside(
      [](int, Duration cost) { std::jthread([cost] { burn(cost); }).join(); });
}

TEST_F(CountedMinting, AChildForEachJobThatItsParentPolls) {
  expect_a_hog_to_keep_half_beside([this](int, Duration cost) {
    Process child([cost] { burn(cost); });
    const Duration forked = read_clock(CLOCK_THREAD_CPUTIME_ID);
    while (child.running()) {
      sleep_for(2ms);
    }
    overlap_[0] += read_clock(CLOCK_THREAD_CPUTIME_ID) - forked;
  });
}

TEST_F(CountedMinting, AnotherCgroupForEachJob) {
  enable_controller("cpu");
  std::vector<const ScratchCgroup*> ring(8);
  std::ranges::generate(ring, [&, i = 0]() mutable { return &cgroup(std::to_string(i++)); });
  const auto job = [&](int turn, Duration cost) {
    ring[turn % ring.size()]->add();
    burn(cost);
  };
  // A move may sleep for an RCU grace period, which leaves the hog up to 70% under EEVDF too.
  expect_a_hog_to_keep_half_beside(job, 0.75);
}

// A CPU that has many cgroups forgets the idle ones sooner.
TEST_F(CountedMinting, NapsAfterHundredsOfCgroupsHaveComeAndGone) {
  enable_controller("cpu");
  const Referee referee;
  std::vector<Process*> hogs(300);
  std::ranges::generate(hogs, [&, i = 0]() mutable {
    Process& hog = spawn(spin);
    cgroup(std::to_string(i++)).add(hog.pid());
    return &hog;
  });
  std::for_each(hogs.begin(), hogs.end() - 7, [](const Process* hog) { hog->signal(SIGKILL); });
  Process& napper = spawn(cgroup("napper"), [] {
    for (;; sleep_for(15ms)) {
      burn(10ms);
    }
  });
  sleep_for(2s);
  EXPECT_NEAR(share_of({&napper}, 2s), 1.0 / 8, 0.015);
}

class SmpMinting : public LoadedTest {
 protected:
  // Four processes that take turns.
  void start_relay(const ScratchCgroup& group, bool pinned) {
    for (int runner = 0; runner < 4; ++runner) {
      spawn(group, [=, this] {
        if (pinned) {
          pin(0, {runner});
        }
        for (eventfd_t count = 0; eventfd_read(batons_[runner].get(), &count) == 0;) {
          burn(4ms);
          eventfd_write(batons_[(runner + 1) % 4].get(), 1);
        }
      });
    }
  }

  // Beside twelve cgroups with a hog each.
  void expect_the_share_of_one(const std::function<void(const ScratchCgroup&)>& start) {
    enable_controller("cpu");
    start(cgroup("serial"));
    std::vector<std::string> names{"serial"};
    for (int hog = 0; hog < 12; ++hog) {
      names.push_back(std::to_string(hog));
      start_hogs(cgroup(names.back()), 1);
    }
    const Referee referee;
    sleep_for(600ms);
    const std::vector<double> used = usage_of(names, 2s);
    EXPECT_NEAR(used[0] / std::reduce(used.begin(), used.end()), 1.0 / 13, 0.015);
  }

 private:
  const std::array<Fd, 4> batons_{Fd(eventfd(1, 0)), Fd(eventfd(0, 0)), Fd(eventfd(0, 0)),
                                  Fd(eventfd(0, 0))};
};

TEST_F(SmpMinting, AChildForEachJob) {
  expect_the_share_of_one([&](const ScratchCgroup& group) {
    spawn(group, [] {
      for (;;) {
        Process([] { burn(4ms); }).wait();
      }
    });
  });
}

TEST_F(SmpMinting, ARelay) {
  expect_the_share_of_one([&](const ScratchCgroup& group) { start_relay(group, false); });
}

TEST_F(SmpMinting, ARelayWithARunnerOnEachCpu) {
  expect_the_share_of_one([&](const ScratchCgroup& group) { start_relay(group, true); });
}

}  // namespace
}  // namespace sps::test
