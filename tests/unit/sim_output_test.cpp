// SPDX-License-Identifier: GPL-2.0
// What users get from sps-sim and from the report, as jq and a browser read it.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>

#include "model/solver.h"
#include "report/output_file.h"
#include "report/report.h"
#include "workload/text_file.h"

namespace sps::lab {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view kHostileName = "=1,\"</script><img src=x>\x1b[2J\xff";

// Added to a page, it lists what the browser drew: a chart counts only if it has coloured pixels.
constexpr std::string_view kProbe = R"(<script>
const inked = canvas => canvas.getContext('2d')
    .getImageData(0, Chart.getChart(canvas).legend.bottom - 2, canvas.width, canvas.height).data
    .some((red, i, pixels) => i % 4 === 0 && Math.abs(red - pixels[i + 2]) > 60);
const texts = query => [...document.querySelectorAll(query)].map(node => node.textContent);
document.documentElement.textContent = '\n' + encodeURIComponent(JSON.stringify({
  drawn: [...document.querySelectorAll('figure')]
      .filter(figure => [...figure.querySelectorAll('canvas')].some(inked))
      .map(figure => decodeURIComponent(figure.querySelector('a').hash.slice(1))).join(' '),
  heads: texts('thead th'), cells: texts('tbody td'), source: texts('#provenance')[0],
  foreign: document.querySelectorAll('[src], link').length,
})).replaceAll('%', '\\x') + '\n';
</script>)";

class Laboratory : public testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(folder_.data()), nullptr); }
  void TearDown() override { std::ignore = std::system(("rm -rf " + folder_).c_str()); }

  // Runs `command` in the test's folder, and returns its exit status.
  int status_of(std::string_view command) {
    write("script", fmt::format("set -eo pipefail\nPATH=$SPS_BIN:$PATH\n{}\n", command));
    const int status = std::system(fmt::format("cd {}; bash script >out 2>err", folder_).c_str());
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  }

  std::string output_of(std::string_view command) {
    EXPECT_EQ(status_of(command), 0) << command << "\n" << read("err");
    return std::string(trim(read("out")));
  }

  void write(std::string_view name, std::string_view text) {
    write_all({{{OutputFile(fmt::format("{}/{}", folder_, name)), std::string(text)}}});
  }

  std::string read(std::string_view name) {
    return read_text(fmt::format("{}/{}", folder_, name), 16);
  }

  // Leaves the probe's findings in seen.json.
  void browse(const std::string& page) {
    write("probed.html", page + std::string(kProbe));
    output_of(fmt::format(
        "chromium --headless --disable-gpu --no-first-run --disable-background-networking "
        "--disable-component-update --user-data-dir=profile {} --dump-dom "
        "\"file://$PWD/probed.html\" >dom\nprintf \"$(grep '^.x7B' dom)\" >seen.json",
        geteuid() == 0 ? "--no-sandbox" : ""));
  }

 private:
  std::string folder_ = testing::TempDir() + "sps-test-XXXXXX";
};

bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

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
                      "--duration 1s --csv | grep ts_mean"),
            "1,simulator,ts_mean_scaled,gps,1,0.2");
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
           {"--hogz 1", "--hogz"},
       }) {
    EXPECT_EQ(status_of(fmt::format("sps-sim run --report old.html {}", options)), 1) << options;
    EXPECT_TRUE(contains(read("err"), cause)) << read("err");
    EXPECT_EQ(read("out") + read("old.html"), "old");
  }
}

TEST_F(Laboratory, ABrowserDrawsEveryChart) {
  const std::string table = output_of(
      "sps-sim run --scenario spiky --policy edl,sps --duration 5s --report r.html | "
      "grep 'Mean scaled TS' | grep -oE '[0-9.]+$'");
  browse(read("r.html"));
  EXPECT_EQ(output_of("jq -r .drawn seen.json"),
            "ts-phi overrun-phi chi-histogram chi-tail g expected-share learning:sps allocation "
            "timeline:edl timeline:sps");
  EXPECT_TRUE(contains(output_of("jq -c .cells seen.json"), table));
  EXPECT_EQ(output_of("jq .foreign seen.json"), "0");
}

Report live_report() {
  Contender group{std::string(kHostileName)};
  group.jobs = {{1s, 10ms, 5ms, 1ms, false}, {2s, 50ms, 9ms, 8ms, true}};
  const Tail tail = Histogram().tail();
  const Contender cpu{.name = "cpu0",
                      .learnt = Learnt{0.5, tail, solve(Policy::kSps, 0.5, tail).table}};
  return {.title = group.name, .source = Source::kLiveSystem, .contenders = {group, cpu}};
}

TEST_F(Laboratory, APageHasOnlySectionsWithDataAndKeepsNamesAsText) {
  browse(to_html(live_report()));
  EXPECT_EQ(output_of("jq -r '.drawn, .source, .foreign, (.heads | length)' seen.json | xargs"),
            "job-response job-execution job-guaranteed chi-histogram chi-tail g expected-share "
            "Source: live system 0 2");
  EXPECT_EQ(output_of("jq -r .heads[1] seen.json"), "=1,\"</script><img src=x>\x1b[2J\ufffd");
}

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

}  // namespace
}  // namespace sps::lab
