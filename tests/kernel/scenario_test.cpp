// SPDX-License-Identifier: GPL-2.0
// The promise, and what short jobs gain, on the benchmark's scenarios.
#include <csignal>

#include "kernel/fixture.h"
#include "rig/load.h"
#include "workload/recipe.h"

namespace sps::test {
namespace {

class CountedScenario : public KernelTest {
 protected:
  lab::Summary run_under(const std::string& policy, const std::string& scenario) {
    start_agent({"--policy", policy});
    const lab::Summary summary = run_load(generate(lab::find_scenario(scenario), 1), Method::kTag,
                                          {1500ms, 5s}, {}, late_stop());
    EXPECT_TRUE(agent().running()) << agent().err();
    EXPECT_GT(summary.srt_jobs, 30);
    EXPECT_EQ(summary.broken, 0) << policy;
    return summary;
  }
};

class CountedEachScenario : public CountedScenario,
                            public testing::WithParamInterface<const char*> {};

TEST_P(CountedEachScenario, KeepsReservationsAndShortJobsQuick) {
  const lab::Summary summary = run_under("sps", GetParam());
  EXPECT_LE(summary.miss_rate(), 0.005);
  // SCHED_DEADLINE gives 0.1 and more.
  EXPECT_LT(summary.ts_response.mean, 0.025);
}

INSTANTIATE_TEST_SUITE_P(, CountedEachScenario,
                         testing::Values("server", "mixed", "build", "spiky"),
                         [](const auto& each) { return each.param; });

class CountedFlood : public CountedScenario, public testing::WithParamInterface<const char*> {};

TEST_P(CountedFlood, BreaksNoReservation) {
  const lab::Summary summary = run_under(GetParam(), "flood");
  // One job in a hundred needs more than its reservation.
  EXPECT_LE(summary.miss_rate(), 0.025);
  EXPECT_GT(summary.ts_jobs, 1000);
}

INSTANTIATE_TEST_SUITE_P(, CountedFlood,
                         testing::Values("sps", "sps-classic", "gps", "edl", "priority"));

TEST_F(CountedScenario, ClassicSpsServesShortJobsFourTimesFasterThanPriority) {
  const double classic = run_under("sps-classic", "server").ts_response.mean;
  EXPECT_LE(classic, run_under("priority", "server").ts_response.mean / 4);
}

TEST_F(CountedScenario, ReservationsHoldWhileTheAgentIsStopped) {
  start_agent();
  const lab::Summary summary = run_load(
      generate(lab::find_scenario("flood"), 2), Method::kTag, {500ms, 4s},
      [&] { agent().signal(SIGSTOP); }, late_stop());
  EXPECT_GT(summary.srt_jobs, 100);
  EXPECT_EQ(summary.broken, 0);
  EXPECT_LE(summary.miss_rate(), 0.025);
}

// Jobs that need nearly all of R, served as late as can be, leave no room for a wrong deadline.
TEST_F(CountedScenario, AnyPhaseWithJitteredReleasesKeepsItsDeadlines) {
  start_agent({"--policy", "edl"});
  lab::Workload workload;
  for (const Duration phase : {1ms, 9ms, 17ms, 26ms, 38ms}) {
    workload.tasks.push_back({.role = lab::Role::kSrt,
                              .period = 40ms + phase / 4,
                              .reservation = 4ms,
                              .cost = {.mean = 3800us},
                              .phase = phase,
                              .jitter = phase / 6});
  }
  workload.tasks.resize(7, {.role = lab::Role::kHog});
  const lab::Summary summary = run_load(workload, Method::kTag, {0s, 5s});
  EXPECT_GT(summary.srt_jobs, 500);
  EXPECT_EQ(summary.misses, 0);
}

}  // namespace
}  // namespace sps::test
