// SPDX-License-Identifier: GPL-2.0
#include "workload/workload_file.h"

#include "control/text_file.h"
#include "model/text.h"
#include "unit/bad_input.h"

namespace sps::lab {
namespace {

using namespace std::literals;

constexpr std::string_view kToml = R"(version = 1
[[task]]
name = "player"
period = "25fps"
reservation = "60%"
phase = "5ms"
cost = { distribution = "uniform", mean = "12ms", variability = 0.5 }
[[task]]
name = "web"
count = 2
period = "20ms"
poisson = true
cost = "1ms"
[[task]]
hog = true
)";

TEST(WorkloadFile, DescribesTasks) {
  const std::vector<Task> tasks = parse_workload(kToml, "w.toml").make(1, true).tasks;
  ASSERT_EQ(tasks.size(), 4);
  EXPECT_EQ(tasks[0].role, Role::kSrt);
  EXPECT_EQ(tasks[0].reservation, 24ms);
  EXPECT_EQ(tasks[0].phase, 5ms);
  EXPECT_EQ(tasks[0].cost.shape, Shape::kUniform);
  EXPECT_EQ(tasks[2].name, "web.2");
  EXPECT_TRUE(tasks[2].poisson);
  EXPECT_NE(tasks[1].phase, tasks[2].phase);
  EXPECT_EQ(tasks[3].role, Role::kHog);
}

TEST(WorkloadFile, ErrorsNameTheLineAndTheKey) {
  for (const auto& [from, to, message] : std::vector<std::array<std::string_view, 3>>{
           {"version = 1", "version = 2", "w.toml:1: `version`"},
           {"version = 1", "version = \"1\"",
            "w.toml:1: `version`: write the number without quotes"},
           {"\"player\"", "“player”", "w.toml:3: the line has the curly quote “"},
           {"\"web\"", "‘web’", "w.toml:9: the line has the curly quote ‘"},
           {"version", "```toml\nversion", "w.toml:1: ``` belongs to the page"},
           {"0.5", "\"0.5\"", "w.toml:7: `variability`: write a number without quotes"},
           {"phase", "phaze", "w.toml:6: `phaze`: no such key"},
           {"\"5ms\"", "\"50ms\"", "w.toml:6: `phase`: '50ms' is more than the period"},
           {"\"20ms\"", "20", "w.toml:11: `period`: write it as text in quotes"},
           {"0.5", "0.9", "w.toml:7: `variability`"},
           {"count = 2", "count = 0", "w.toml:10: `count`"},
           {"count = 2", "nice = 20", "w.toml:10: `nice`: write a whole number from -20 to 19"},
           {"count = 2", "nice = \"5\"", "w.toml:10: `nice`"},
           {"cost = \"1ms\"", "", "w.toml:8: `cost`: it is missing"},
           {"\"1ms\"", "{ file = \"none.csv\" }", "w.toml:13: `file`: cannot open none.csv"},
           {"\"web\"", "web", "w.toml:9: this is not TOML"},
       }) {
    std::string text(kToml);
    text.replace(text.find(from), from.size(), to);
    EXPECT_TRUE(fails_with(message, [&] { parse_workload(text, "w.toml"); }));
  }
}

TEST(WorkloadFile, TakesNoBreakSpacesAndKeepsCurlyQuotesInNames) {
  const std::string text = replace_all(replace_all(kToml, " = ", "\u00a0= "), "player", "“a”");
  EXPECT_EQ(parse_workload(text, "w.toml").entries.front().task.name, "“a”");
}

TEST(WorkloadFile, ACsvFileIsNoWorkload) {
  EXPECT_TRUE(fails_with("name it as a task's `cost`", [] { parse_workload("t\n1\n", "t.csv"); }));
}

TEST(WorkloadFile, DamagedFilesAreReadOrRefused) {
  fuzz(kToml, [](auto& text) {
    for (const auto& entry : parse_workload(decode_text(text, "w"), "w").entries) {
      EXPECT_TRUE(entry.task.role == Role::kHog || entry.task.period >= 1ms);
    }
  });
}

}  // namespace
}  // namespace sps::lab
