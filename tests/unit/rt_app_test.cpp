// SPDX-License-Identifier: GPL-2.0
#include <gmock/gmock.h>

#include "unit/bad_input.h"
#include "workload/workload_file.h"

namespace sps::lab {
namespace {

using namespace std::literals;

constexpr std::string_view kTaskSet = R"({
  // A comment, and trailing commas.
  "tasks": {
    "pump, /*": { "policy": "SCHED_DEADLINE", "dl-runtime": 4000, "dl-period": 16000,
                  "run": 1000, "run": 1500, "timer": { "ref": "unique", "period": 16000 }, },
    "poll": { "instance": 2, "priority": 5, "delay": 3000, "run": 1000, "sleep": 9000 },
    "spin": { "runtime": 50000 }, /* never waits */
  },
  "global": { "duration": 7, "calibration": "CPU0" },
})";

WorkloadFile rt_app_thread(const std::string& members) {
  return parse_workload(R"({"tasks": {"t": {)" + members + "}}}", "r.json");
}

TEST(RtApp, ThreadsBecomeTasks) {
  const WorkloadFile file = parse_workload(kTaskSet, "any name");
  const std::vector<Task> tasks = file.make(1, true).tasks;
  ASSERT_EQ(tasks.size(), 4);
  EXPECT_EQ(tasks[0].name, "pump, /*");
  EXPECT_EQ(tasks[0].role, Role::kSrt);
  EXPECT_EQ(tasks[0].period, 16ms);
  EXPECT_EQ(tasks[0].reservation, 4ms);
  EXPECT_EQ(tasks[0].cost.mean, 2500us);
  EXPECT_EQ(tasks[2].role, Role::kTs);
  EXPECT_EQ(tasks[2].period, 10ms);
  EXPECT_EQ(tasks[2].phase, 3ms);
  EXPECT_EQ(tasks[2].nice, 5);
  EXPECT_EQ(tasks[3].role, Role::kHog);
  EXPECT_EQ(file.duration, 7s);
}

TEST(RtApp, PhasesAreReplayedAndFifoReservesTheLongest) {
  const Task task = rt_app_thread(R"("policy": "SCHED_FIFO", "phases": {
      "light": { "loop": 2, "run": 1000, "timer": { "period": 10000 } },
      "heavy": { "run": 7000, "timer": { "period": 10000 } } })")
                        .entries.front()
                        .task;
  EXPECT_EQ(task.reservation, 7ms);
  Rng rng(1);
  std::size_t job = 0;
  for (const Duration cost : {1ms, 1ms, 7ms, 1ms}) {
    EXPECT_EQ(task.cost.draw(rng, job++), cost);
  }
}

TEST(RtApp, WhatIsApproximatedIsAWarning) {
  for (const auto& [members, warning] : std::vector<std::array<std::string, 2>>{
           {R"("cpus": [0])", "`cpus` is ignored"},
           {R"("loop": 10)", "`loop` is ignored"},
           {R"("policy": "SCHED_RR")", "SCHED_RR and its priority become a reservation"},
           {R"("policy": "SCHED_DEADLINE", "dl-runtime": 2000, "dl-period": 10000,
               "dl-deadline": 5000)",
            "`dl-deadline` is ignored"},
       }) {
    EXPECT_THAT(rt_app_thread(R"("run": 1000, "timer": {"period": 10000}, )" + members).notes,
                testing::ElementsAre(testing::StartsWith("warning: r.json: task 't': " + warning)));
  }
}

TEST(RtApp, WhatIsNotSupportedIsNamed) {
  for (const auto& one : std::vector<std::array<std::string, 2>>{
           {R"("lock": "m", "run": 1, "unlock": "m")",
            "r.json: task 't': 'lock', 'unlock' are not supported"},
           {R"("suspend", "run": 1)", "r.json:1: 'suspend' is not supported"},
           {R"("phases": {"a": {"run": 1, "sleep": 999}, "b": {"run": 1, "sleep": 1999}})",
            "different periods, 1ms and 2ms"},
           {R"("run": "1000")", "`run`: write a whole number from 0 to 3600000000, without quotes"},
           {R"("run": 1, "policy": "FIFO")", "there is no policy 'FIFO'"},
           {R"("run": 1, "policy": "SCHED_DEADLINE")", "needs a `dl-runtime`"},
           {R"("sleep": 1000)", "it never runs"},
           {"\n“run”: 1", "r.json:2: this is not JSON: the line has the curly quote “"},
           {"```", "``` belongs to the page"},
           {R"("cpus": )" + std::string(1'000'000, '['), "r.json:1: this is not JSON"},
       }) {
    EXPECT_TRUE(fails_with(one[1], [&] { rt_app_thread(one[0]); }));
  }
  EXPECT_TRUE(fails_with("has no object `tasks`", [] { parse_workload("{}", "r.json"); }));
}

TEST(RtApp, DamagedFilesAreReadOrRefused) {
  fuzz(kTaskSet, [](auto& text) {
    for (const auto& entry : parse_workload(text, "r.json").entries) {
      EXPECT_TRUE(entry.task.role == Role::kHog || entry.task.period >= 1ms);
    }
  });
}

}  // namespace
}  // namespace sps::lab
