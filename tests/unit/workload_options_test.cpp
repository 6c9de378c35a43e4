// SPDX-License-Identifier: GPL-2.0
#include "unit/bad_input.h"
#include "workload/options.h"

namespace sps::lab {
namespace {

using namespace std::literals;

TEST(WorkloadOptions, ChangeAScenario) {
  WorkloadOptions options;
  options.set("--scenario", "build");
  options.set("--srt-period", "10ms..12ms");
  options.set("--reservation", "50%");
  const std::vector<Task> tasks = options.resolve(false).make(1).tasks;
  ASSERT_EQ(tasks.size(), 29);
  double reserved = 0;
  for (const Task& task : std::span(tasks).first(5)) {
    EXPECT_TRUE(task.period >= 10ms && task.period <= 12ms && task.phase == 0s);
    reserved += ratio(task.reservation, task.period);
  }
  EXPECT_NEAR(reserved, 0.5, 1e-6);

  options.set("--workload", "w.toml");
  EXPECT_TRUE(fails_with("does not go with --workload", [&] { return options.resolve(); }));
}

TEST(WorkloadSource, IsRepeatedForEachCpuWithOtherDraws) {
  WorkloadSource source = source_of(find_scenario("build"));
  const Task first = source.make(7).tasks.front();
  source.repeat_for(4);
  const std::vector<Task> tasks = source.make(7).tasks;
  ASSERT_EQ(tasks.size(), 4 * 29);
  double reserved = 0;
  for (const Task& task : tasks) {
    reserved += task.role == Role::kSrt ? ratio(task.reservation, task.period) : 0;
  }
  EXPECT_NEAR(reserved, 4 * 0.65, 1e-6);
  EXPECT_EQ(tasks[0].phase, first.phase);
  EXPECT_NE(tasks[29].phase, first.phase);
  EXPECT_TRUE(fails_with("too many", [&] { source.repeat_for(200); }));
}

TEST(WorkloadOptions, TsJobsMayVaryByThemselves) {
  WorkloadOptions options;
  options.set("--ts-variability", "1");
  EXPECT_TRUE(fails_with("lognormal allows more", [&] { return options.resolve(); }));
  options.set("--distribution", "lognormal");
  const std::vector<Task> tasks = options.resolve().make(1).tasks;
  EXPECT_EQ(tasks.front().cost.variability, kDefaultVariability);
  EXPECT_EQ(tasks.back().cost.variability, 1);
}

}  // namespace
}  // namespace sps::lab
