// SPDX-License-Identifier: GPL-2.0
// The report as a table, JSON, CSV and a sentence.
#include "unit/laboratory.h"
#include "unit/live_report.h"

namespace sps::lab {
namespace {

using namespace std::literals;

TEST_F(Laboratory, NamesStayTextInEveryFormat) {
  const Report report = live_report();
  write("r.json", to_json(report));
  EXPECT_EQ(output_of("jq -c '.results[0] | [.policy[:12], .miss_rate]' r.json"),
            R"(["=1,\"</script",0.5])");
  EXPECT_TRUE(
      contains(to_csv(report), R"(miss_rate,"'=1,""</script><img src=x>\x1b[2J\xff",,0.5)"));
  EXPECT_FALSE(contains(to_table(report) + to_brief_table(report), "\x1b"));
}

TEST_F(Laboratory, SeedsGiveAMeanAndASpread) {
  Contender contender{"EEVDF"};
  for (const double mean : {0.1, 0.2, 0.3}) {
    contender.runs.push_back({.ts_jobs = 5, .overrun = {}, .ts_response = {mean, 1}});
  }
  const Report report{"server", Source::kEmulatedGuest, {}, {1, 2, 3}, {contender}};
  EXPECT_EQ(to_brief_table(report),
            "server\nSource: emulated guest, 3 seeds (mean ±sd; counts are sums)\n\n"
            "       Mean scaled TS response  TS response p99\n"
            "EEVDF           0.2000 ±0.1000   1.0000 ±0.0000\n");
  write("r.json", to_json(report));
  EXPECT_EQ(
      output_of("jq -c '.results[0] | [.ts_jobs, .runs[2].seed, .runs[2].ts_mean_scaled]' r.json"),
      "[15,3,0.3]");
}

TEST(Answer, IsAboutSpsOverAllSeeds) {
  const Summary run{.srt_jobs = 100,
                    .misses = 1,
                    .ts_jobs = 9,
                    .overrun = {},
                    .ts_response = {},
                    .ts_mean = 2ms,
                    .ts_p99 = 30ms,
                    .ts_cost = 500us};
  EXPECT_EQ(answer_of({.title = "", .contenders = {{"sps", {run, run}}, {"edl", {Summary()}}}}),
            "Under sps, 2 of 200 deadlines are missed (1%), and short jobs take 2.00ms on average "
            "for 0.500ms of work, with 99% done in 30.0ms.");
  EXPECT_EQ(answer_of({.title = "", .contenders = {{"eevdf"}}}), "");
}

TEST(Answer, OfARecordingNamesTheLongestJob) {
  Report report = live_report();
  report.contenders.front().name = "/player";
  EXPECT_EQ(answer_of(report),
            "In this recording, 1 of 2 deadlines is missed (50%). A reservation must be at least "
            "9.00ms to cover every job of /player.");
}

}  // namespace
}  // namespace sps::lab
