// SPDX-License-Identifier: GPL-2.0
// Costs that a workload file takes from CSV files.
#include <gmock/gmock.h>

#include "unit/bad_input.h"
#include "unit/laboratory.h"
#include "workload/workload_file.h"

namespace sps::lab {
namespace {

using namespace std::literals;

class CostFile : public Laboratory {
 protected:
  // A task for each of `costs`.
  WorkloadFile load(const std::vector<std::string>& costs) {
    std::string text = "version = 1\n";
    for (const std::string& cost : costs) {
      text += fmt::format("[[task]]\nperiod = '20ms'\ncost = {{ unit = 'ms', {} }}\n", cost);
    }
    return parse_workload(text, path_of("w.toml"));
  }

  Cost cost_of(const std::string& cost) { return load({cost}).entries.front().task.cost; }
};

TEST_F(CostFile, IsReadOnceByWhateverPath) {
  write("t.csv", "a,b\n1,2\n3,4\n");
  const WorkloadFile file = load({"file = 't.csv', column = 'a'", "file = './t.csv', column = 'a'",
                                  "file = 't.csv', column = 'b'"});
  EXPECT_EQ(file.entries[0].task.cost.measured, file.entries[1].task.cost.measured);
  EXPECT_EQ(file.entries[2].task.cost.mean, 3ms);
  EXPECT_EQ(file.paths.size(), 2);
  EXPECT_EQ(file.notes.size(), 2);
}

TEST_F(CostFile, RowsAreChosenByNumbersHoweverWritten) {
  write("t.csv", "pid,ok,t\n100,True,4\n200,False,9\n100.0,1,6\n");
  for (const std::string where : {"pid = 100", "pid = 100.0", "ok = true"}) {
    EXPECT_EQ(cost_of("file = 't.csv', column = 't', where = {" + where + "}").mean, 5ms) << where;
  }
  EXPECT_EQ(cost_of("file = 't.csv', column = 't', where.pid = '100'").mean, 4ms);
}

TEST_F(CostFile, AClockIsRefusedUntilTheFileSaysWhatItIs) {
  write("t.csv", "10\n20\n30\n40\n50\n");
  EXPECT_TRUE(fails_with("set `differences = true`", [&] { cost_of("file = 't.csv'"); }));
  EXPECT_EQ(cost_of("file = 't.csv', differences = true").mean, 10ms);
  EXPECT_EQ(cost_of("file = 't.csv', differences = false").mean, 30ms);
}

TEST_F(CostFile, SortedTimesThatFitThePeriodGetOnlyAWarning) {
  write("t.csv", "1\n2\n3\n4\n5\n");
  EXPECT_THAT(load({"file = 't.csv'"}).notes, testing::Contains(testing::HasSubstr("keep rising")));
}

TEST_F(CostFile, AHistogramIsDrawnFromByItsCounts) {
  write("t.csv", "t,count\n1,900\n2,0\n11,100\n");
  const Cost cost = cost_of("file = 't.csv', column = 't', counts = 'count'");
  Rng rng(1);
  Duration sum{};
  for (int job = 0; job < 500; ++job) {
    sum += cost.draw(rng, job);
  }
  EXPECT_NEAR(ratio(sum / 500, 1ms), 2, 0.5);
}

}  // namespace
}  // namespace sps::lab
