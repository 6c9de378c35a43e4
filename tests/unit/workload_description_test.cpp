// SPDX-License-Identifier: GPL-2.0
// What users are told about a workload.
#include <gmock/gmock.h>

#include "workload/description.h"
#include "workload/preface.h"

namespace sps::lab {
namespace {

using namespace std::literals;

Task replaying(std::vector<Duration> times, Duration reservation = 5ms) {
  const auto samples = std::make_shared<const Samples>(std::move(times));
  return {.name = "a",
          .role = Role::kSrt,
          .period = 10ms,
          .reservation = reservation,
          .cost = {.shape = Shape::kReplayed, .mean = samples->mean(), .measured = samples}};
}

std::string warnings_about(std::vector<Task> tasks, int cpus = 4) {
  std::string all;
  for (const std::string& warning : check_fit({std::move(tasks)}, cpus)) {
    all += warning;
  }
  return all;
}

TEST(Description, GivesCountMeanAndMaximum) {
  EXPECT_THAT(describe_tasks({{replaying({1ms, 4ms})}}),
              testing::ElementsAre(
                  "  a: period 10ms, reservation 5ms, 2 costs replayed, mean 2.5ms, maximum 4ms"));
}

TEST(Description, OfManyTasksIsShort) {
  Workload workload;
  for (int i = 1; i <= 100; ++i) {
    workload.tasks.push_back(replaying({i * 1us}));
  }
  EXPECT_EQ(describe_tasks(workload).back(), "  and 88 more tasks");
}

TEST(Description, WarnsOfCostsThatCannotFit) {
  using testing::HasSubstr;
  const Task fits = replaying({4ms});
  EXPECT_EQ(warnings_about({fits, fits}, 1), "");
  EXPECT_THAT(warnings_about({fits, fits, fits}, 1), HasSubstr("the jobs need 1.20 CPUs of 1"));
  EXPECT_THAT(warnings_about({replaying({11ms})}),
              HasSubstr("a: the mean cost, 11ms, cannot fit the period, 10ms"));
  EXPECT_THAT(warnings_about({replaying({1ms, 1ms, 12ms})}),
              HasSubstr("1 of 3 costs cannot fit the period, 10ms: the longest is 12ms"));
  EXPECT_THAT(warnings_about({replaying({6ms})}), HasSubstr("more than the reservation, 5ms"));
}

TEST(ReservationAdvice, CoversAllJobsOrMostIfItCanBeHad) {
  std::vector<Duration> times(99, 2ms);
  times.emplace_back(6001us);
  const Task task = replaying(times);
  EXPECT_EQ(advise_reservation({{task}}, 1s, {1, 0.9}),
            "Reserving 6.01ms in every 10ms (now 5ms) would cover every job, and 2ms would cover "
            "99% of them.");
  EXPECT_THAT(advise_reservation({{task}}, 1s, {1, 0.5}),
              testing::StartsWith("No reservation would cover every job of a"));
  EXPECT_THAT(advise_reservation({{task, task}}, 1s, {2, 0.9}),
              testing::StartsWith("Reserving 120"));
  EXPECT_THAT(advise_reservation({{task, task}}, 1s, {1, 0.9}),
              testing::EndsWith("at most 90% can be reserved."));
  EXPECT_EQ(advise_reservation({{{.role = Role::kHog}}}, 1s, {1, 0.9}), "");
}

}  // namespace
}  // namespace sps::lab
