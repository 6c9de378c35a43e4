// SPDX-License-Identifier: GPL-2.0
// Tables that hold more than jobs, or something other than their times.
#include <gmock/gmock.h>

#include "unit/bad_input.h"
#include "unit/read_csv.h"

namespace sps::lab {
namespace {

using namespace std::literals;

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

TEST(ToolLogs, RowsThatDescribeSensorsAreNoHeaderAndGiveTheUnit) {
  const std::string log =
      "00, 09:00:00, A monitor's log\n"
      "02, 09:00:00, Fan ,Frametime ,Load\n"
      "03, 09:00:00, Fan ,RPM ,0.000 ,3000.000\n"
      "03, 09:00:00, Frametime ,ms ,0.000 ,50.000\n"
      "03, 09:00:00, Load ,% ,0.000 ,100.000\n"
      "80, 09:00:01, 900.000 ,6.500 ,71.000\n"
      "80, 09:00:02, 910.000 ,7.500 ,72.000\n";
  EXPECT_THAT(times_in(log, {.column = {"Frametime"}}), ElementsAre(6500us, 7500us));
  EXPECT_TRUE(fails_with("counts in units of 1ms, not 1us",
                         [&] { read_csv(log, {.column = {"Frametime"}, .unit = 1us}); }));
}

TEST(ToolLogs, AHeaderWithANumberIsToldFromDescriptionsByItsWidth) {
  EXPECT_THAT(times_in("t,load,02\nms,t,sensor,0,50\n6,71,80\n7,72,80\n"), ElementsAre(6ms, 7ms));
}

TEST(ToolLogs, ColumnsMayBeAlignedWithSpaces) {
  for (const char* log :
       {"# a title\n#idx   t  slack\n   0   6    900\n  10  75     -1\n", "# idx  t\n0  6\n1  75\n",
        "#  t  slack\n0  6  900\n1  75  -1\n", "name  t (ms)\nup  6 ms\ndown\t75 ms\n"}) {
    EXPECT_THAT(times_in(log, kSecondColumn), ElementsAre(6ms, 75ms)) << log;
  }
  EXPECT_THAT(times_in("#idx   t  slack\n   0   6    900\n  10  75     -1\n"),
              ElementsAre(6ms, 75ms));
}

TEST(ToolLogs, RowsThatSumUpOthersAreNoJobs) {
  for (const std::string summary : {"Max,9", "min.,3", "Average,6", "Total:,18", "Std dev,3",
                                    "Count,3", "p99,9", "Worst case,9\nBest case,3"}) {
    const Times times = read_csv("clip,t\nup,3\ndown,9\nout,6\n" + summary);
    EXPECT_THAT(times.samples->times(), ElementsAre(3ms, 9ms, 6ms)) << summary;
    EXPECT_THAT(times.account, HasSubstr("summing up others"));
  }
}

TEST(ToolLogs, AJobThatIsOnlyNamedLikeAStatisticIsKeptWithAWarning) {
  const Times times = read_csv("user,t\nann,3\nbob,9\nMax,5\n");
  EXPECT_EQ(times.samples->count(), 3);
  EXPECT_THAT(times.warnings, ElementsAre(HasSubstr("f.csv:4: the row 'Max' was read as a job")));
}

TEST(ToolLogs, AClockIsNoticedAndGivesDifferences) {
  const std::string log = "t\n100\n108\n117\n124\n132\n";
  EXPECT_TRUE(read_csv(log).rising);
  EXPECT_FALSE(read_csv("t\n100\n108\n97\n124\n132\n").rising);

  TimesQuery query = kByName;
  query.differences = true;
  EXPECT_THAT(times_in(log, query), ElementsAre(8ms, 9ms, 7ms, 8ms));
  EXPECT_THAT(times_in("t\n1700000000000\n1700000000008\n", query),
              ElementsAre(testing::AllOf(testing::Gt(7999us), testing::Lt(8001us))));
  EXPECT_TRUE(fails_with("f.csv:7: the clock runs backwards", [&] { read_csv(log + "5", query); }));
  EXPECT_TRUE(fails_with("no two rows", [&] { read_csv("t\n100\n", query); }));
}

TEST(ToolLogs, AHistogramIsNotTakenForJobs) {
  const std::string bins = "001\t000\n002\t030\n003\t010\n";
  for (const std::string head : {"# Histogram\n", "latency\tcount\n"}) {
    EXPECT_TRUE(fails_with("this is a histogram", [&] { read_csv(head + bins, kSecondColumn); }));
  }
  EXPECT_THAT(read_csv(bins, kSecondColumn).warnings, ElementsAre(HasSubstr("may be a histogram")));
  EXPECT_THAT(read_csv("1,7\n2,30\n3,10\n", kSecondColumn).warnings, IsEmpty());

  TimesQuery query = kSecondColumn;
  query.no_histogram = true;
  EXPECT_THAT(times_in("# Histogram\n" + bins, query), ElementsAre(0ms, 30ms, 10ms));
}

TEST(ToolLogs, AHistogramIsReadWithItsCounts) {
  const TimesQuery query{.column = {.number = 1}, .unit = 1ms, .counts = CsvColumn{.number = 2}};
  const Times times = read_csv("# Histogram\n1\t0\n2\t30\n6\t10\n9\t0\n# Total: 40\n", query);
  EXPECT_THAT(times.account, HasSubstr("read 40 times, mean 3ms, maximum 6ms"));
  EXPECT_EQ(times.samples->of_job(29), 2ms);
  EXPECT_EQ(times.samples->of_job(30), 6ms);
  EXPECT_TRUE(
      fails_with("f.csv:2: '0.25' is not a count", [&] { read_csv("1\t3\n2\t0.25\n", query); }));
}

}  // namespace
}  // namespace sps::lab
