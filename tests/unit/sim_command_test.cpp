// SPDX-License-Identifier: GPL-2.0
// What users get from sps-sim.
#include "unit/laboratory.h"

namespace sps::lab {
namespace {

using namespace std::literals;

TEST_F(Laboratory, Table41IsReproducedWithinAQuarter) {
  EXPECT_EQ(output_of(R"(sps-sim reproduce 4.1 --json | jq -c '[.results[]
      | select(.figure == "ts_mean_scaled" and .published) | .simulated / .published - 1 | fabs < 0.25]')"),
            "[true,true,true,true]");
}

TEST_F(Laboratory, AStudyAfterCsvIsNoFileName) {
  EXPECT_EQ(output_of("sps-sim reproduce --duration 1s --seeds 1 --csv 4.1 | sed -n 1p; ls"),
            "version,source,data,series,x,y\nerr\nout\nscript");
}

TEST_F(Laboratory, EveryStudyRunsWithProgress) {
  EXPECT_EQ(output_of("sps-sim reproduce --duration 1s --seeds 1 --report r.html | "
                      "grep -oE '^(Table|Section) [0-9.]+' | uniq | cut -d' ' -f2 | xargs"),
            "4.1 4.2 5.1 6.1 6.2 6.3 6.4 6.5 5.4.1 5.4.2 5.4.3 5.4.4 5.4.5 5.4.6");
  EXPECT_TRUE(contains(read("err"), "runs done"));
  EXPECT_TRUE(contains(read("r.html"), "sweep:5.4.6"));
}

TEST_F(Laboratory, TheSeedFixesTheOutput) {
  const std::string run = "sps-sim run --scenario build --duration 5s --seeds 2 --json ";
  const std::string first = output_of(run + "--threads 1");
  EXPECT_EQ(output_of(run + "--threads 7"), first);
  const std::string mean = "| jq .results[0].ts_mean_scaled";
  EXPECT_NE(output_of(run + mean), output_of(run + "--seed 3" + mean));
  EXPECT_EQ(output_of(run + "| jq -r '.source, .results[].policy' | xargs"),
            "simulator priority gps edl sps-classic sps");
}

TEST_F(Laboratory, MeasuredTimesAreReplayed) {
  output_of("mkdir load");
  write("load/t.csv", "frame;busy_ms\r\n1;10,5\r\n2;NA\r\n3;29,5\r\n");
  write("load/w.toml",
        "version = 1\n[[task]]\nperiod = '100ms'\ncost = { file = 't.csv', column = 'busy_ms' }");
  EXPECT_EQ(output_of("sps-sim run --workload load/w.toml --policy gps --processor quantum "
                      "--duration 1s --csv | grep -E 'ts_(mean|p99_ms)'"),
            "1,simulator,ts_mean_scaled,gps,1,0.2\n1,simulator,ts_mean_ms,gps,1,20\n"
            "1,simulator,ts_p99_ms,gps,1,29.5");
  EXPECT_TRUE(contains(read("err"), "read 2 times under 'busy_ms', mean 20ms, maximum 29.5ms"));
  EXPECT_TRUE(contains(read("err"), "skipped 1 without a value (line 3)"));

  const std::string capture = read("load/t.csv");
  EXPECT_EQ(status_of("sps-sim run --workload load/w.toml --csv load/../load/t.csv"), 1);
  EXPECT_TRUE(contains(read("err"), "is read as input"));
  EXPECT_EQ(read("load/t.csv"), capture);
}

TEST_F(Laboratory, BadInputIsNamedAndChangesNothing) {
  write("old.html", "old");
  for (const auto& [options, cause] : std::vector<std::array<std::string_view, 2>>{
           {"--srt-util nan", "--srt-util: 'nan' is not a number"},
           {"--duration 100", "--duration: '100' has no unit"},
           {"--policy fifo", "there is no policy 'fifo'"},
           {"--policy ''", "there is no policy ''"},
           {"--srt-tasks 9 --reservation 1.2", "raise --cpus or --cap"},
           {"--min-period 1s", "is above --max-period"},
           {"--duration 1000min", "shorten --duration"},
           {"--workload $'\\e[2J'", "cannot open \\x1b[2J"},
           {"--csv none/data.csv", "cannot write none/data.csv"},
           {"--csv ./old.html", "two outputs would both go to"},
           {"--duration 1s --csv /dev/full", "cannot write /dev/full"},
           {"--csv $(printf %0300d 0)", "File name too long"},
           {"--csv --json", "only one of"},
           {"--parts --policy sps", "excludes"},
           {"--hogz 1", "--hogz"},
       }) {
    EXPECT_EQ(status_of(fmt::format("sps-sim run --report old.html {}", options)), 1) << options;
    EXPECT_TRUE(contains(read("err"), cause)) << read("err");
    EXPECT_EQ(read("out") + read("old.html"), "old");
  }
}

TEST_F(Laboratory, AnRtAppFileSetsTheDurationUnlessTheOptionDoes) {
  write("r.json", R"({"global": {"duration": 2, "default_policy": "SCHED_FIFO"},
      "tasks": {"t": {"run": 1000, "timer": {"period": 10000}}}})");
  const std::string run = "sps-sim run --workload r.json --policy sps --json ";
  EXPECT_EQ(output_of(run + "| jq .results[0].srt_jobs"), "200");
  EXPECT_EQ(output_of(run + "--duration 1s | jq .results[0].srt_jobs"), "100");
}

TEST_F(Laboratory, AnOverloadIsRunWithAWarning) {
  output_of("sps-sim run --scenario flood --policy sps --duration 1s");
  EXPECT_TRUE(contains(read("err"), "warning: the jobs need 1.15 CPUs of 1"));
}

TEST_F(Laboratory, EachPartOfSpsChangesTheResultAndAllMakeSps) {
  const std::string run = "sps-sim run --scenario build --processor quantum --duration 5s --json ";
  output_of(run + "--parts >parts.json; " + run + "--policy sps >sps.json");
  EXPECT_EQ(output_of("jq -r '.results[].policy' parts.json | xargs"),
            "fair-shares las reservation lazy reclaim sps");
  EXPECT_EQ(output_of("jq '[.results[:5][].ts_mean_ms] | unique | length' parts.json"), "5");
  EXPECT_EQ(output_of("jq -c '[.results[2:][].broken]' parts.json"), "[0,0,0,0]");
  EXPECT_EQ(output_of("jq .results[5].runs parts.json"), output_of("jq .results[0].runs sps.json"));
}

TEST_F(Laboratory, LearningHelpsUnevenJobsAndCostsEvenOnesNothing) {
  const auto learnt_over_fixed = [&](std::string_view options, std::string_view figure) {
    return std::stod(output_of(fmt::format(
        "sps-sim run --scenario server --parts --processor quantum --phases random --duration 20s "
        "--seeds 4 --json {0} | jq '.results[5].{1} / .results[4].{1}'",
        options, figure)));
  };
  EXPECT_LT(learnt_over_fixed("--ts-util 0.5 --arrivals poisson --distribution lognormal "
                              "--ts-variability 4",
                              "ts_p99_ms"),
            0.97);
  EXPECT_LT(learnt_over_fixed("--ts-util 0.65", "ts_mean_ms"), 1.01);
}

// The programs as they are installed. The sanitizers allow no limit on the address space.
constexpr std::string_view kPlainPrograms = "PATH=$SPS_BIN/../../bin:$PATH\n";

TEST_F(Laboratory, RunningOutOfMemoryGetsASentence) {
  output_of("head -c 60000000 <(yes 1) >t.csv");
  write("w.toml", "version = 1\n[[task]]\nperiod = '1s'\ncost = { file = 't.csv', unit = 'ms' }");
  for (const auto& [options, cause] : std::vector<std::array<std::string_view, 2>>{
           {"--workload w.toml", "not enough memory to read w.toml"},
           {"--duration 300min --policy gps --quantum 100ms", "not enough memory for the run"},
       }) {
    EXPECT_EQ(status_of(fmt::format("{}ulimit -v 80000; sps-sim run {}", kPlainPrograms, options)),
              1);
    EXPECT_TRUE(contains(read("err"), cause)) << read("err");
  }
}

TEST_F(Laboratory, EveryProgramTellsItsVersion) {
  for (const std::string program : {"scx_sps", "spsctl", "sps-sim", "sps-bench"}) {
    EXPECT_EQ(output_of(fmt::format("{}{} -V", kPlainPrograms, program)),
              program + " " SPS_VERSION);
  }
}

TEST_F(Laboratory, TheHelpGivesTheRangeOfEveryNumber) {
  output_of(
      "sps-sim run --help | tr '\\n' ' ' | sed 's/  --/\\n--/g' | "
      "grep -E '^[a-z-]+ (N|TIME|CPUS|RATIO)\\b' >numbers");
  EXPECT_TRUE(contains(read("numbers"), "--quantum"));
  EXPECT_EQ(output_of("sed -E '/([0-9][a-z]*|up) to /d; /same range/d' numbers"), "");
}

}  // namespace
}  // namespace sps::lab
