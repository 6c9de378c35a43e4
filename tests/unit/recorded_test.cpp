// SPDX-License-Identifier: GPL-2.0
// The estimator on what real programs did. `make traces` records them.
#include <gtest/gtest.h>

#include <algorithm>
#include <fstream>

#include "model/estimator.h"

namespace sps {
namespace {

using namespace std::chrono_literals;

struct Recording {
  const char* program;
  Duration period;
};

using Recorded = testing::TestWithParam<Recording>;

TEST_P(Recorded, HasOneLazyLoopThatDoesNearlyAllOfItsWorkAndHoldsLittleMore) {
  std::ifstream file(fmt::format("tests/unit/traces/{}.txt", GetParam().program));
  std::string name;
  ASSERT_TRUE(std::getline(file, name));
  Estimator estimator({TermsText{"auto"}.parse()}, {}, {});
  const auto largest = [&] {
    return std::ranges::max(estimator.plans(), {},
                            [](auto& plan) { return plan.reservation.util(); });
  };
  std::map<int, Duration> used;
  Duration now{};
  sps::Run run;
  for (long woke = 0, end = 0, cost = 0;
       file >> run.thread >> run.cause >> woke >> end >> cost >> run.flags >> std::ws &&
       std::getline(file, name);) {
    run.woke = woke * 1us;
    run.end = end * 1us;
    run.used = cost * 1us;
    while (run.end > now + 100ms) {
      estimator.update(now += 100ms);
      if (!estimator.plans().empty()) {
        ASSERT_NEAR(ratio(largest().reservation.period, GetParam().period), 1, 0.05);
      }
    }
    estimator.add_run(run, name, used[run.thread] += run.has(SPS_RUN_FED) ? 0us : run.used);
  }

  ASSERT_FALSE(estimator.plans().empty());
  const LoopPlan plan = largest();
  EXPECT_NEAR(ratio(plan.reservation.period, GetParam().period), 1, 0.015);
  Duration all{};
  Duration inside{};
  for (const auto& [thread, time] : used) {
    all += time;
    inside += plan.members.contains(thread) ? time : 0us;
  }
  EXPECT_GT(ratio(inside, all), 0.95);
  EXPECT_NEAR(plan.reservation.util() / ratio(inside, run.end), 1.25, 0.35);
  EXPECT_FALSE(plan.service.early);
}

INSTANTIATE_TEST_SUITE_P(Programs, Recorded,
                         testing::Values(Recording{"mpv", 40ms}, Recording{"ffmpeg", 40ms},
                                         Recording{"gstreamer", 33333us},
                                         Recording{"jackd", 5333us}, Recording{"rt-app", 10ms}));

}  // namespace
}  // namespace sps
