// SPDX-License-Identifier: GPL-2.0
#include <array>
#include <csignal>
#include <sstream>

#include "kernel/cgroup.h"
#include "kernel/commands.h"
#include "kernel/fixture.h"
#include "kernel/sched_ext.h"

namespace sps::test {
namespace {

using CountedBench = KernelTest;

TEST_F(CountedBench, TellsTheContendersApart) {
  const Outcome outcome = shell(
      "sps-bench run --scenario build --seeds 1 --duration 2s --warm-up 1s --json "
      "--contenders floor,eevdf,eevdf-weight,fifo,deadline,deadline-grub,sps | "
      "jq -r '.source, (.results[] | .miss_rate, .ts_mean_scaled)'");
  EXPECT_THAT(outcome.err, HasSubstr("[7/7] sps, seed 1"));
  std::istringstream lines(outcome.out);
  std::string source;
  std::getline(lines, source);
  EXPECT_THAT(source, HasSubstr("emulated guest"));
  struct {
    double misses = -1;
    double response = -1;
  } floor, eevdf, weight, fifo, deadline, grub, sps;
  for (auto* each : {&floor, &eevdf, &weight, &fifo, &deadline, &grub, &sps}) {
    ASSERT_TRUE(lines >> each->misses >> each->response) << outcome.out << outcome.err;
  }

  EXPECT_GT(eevdf.misses, 0.5);
  for (const auto& strict : {weight, fifo, deadline, grub}) {
    EXPECT_LT(strict.misses, 0.1);
    EXPECT_LT(sps.response, strict.response / 6);
  }
  EXPECT_EQ(sps.misses, 0);
  EXPECT_LT(sps.response, 1.25 * floor.response);
}

TEST_F(CountedBench, TheOneLineKeepsDeadlinesAndShortJobsQuick) {
  const Outcome outcome = shell(
      "sps-bench run --scenario build --seeds 1 --duration 2s --warm-up 5s --json "
      "--contenders floor,sps-run | jq '.results[] | .miss_rate, .ts_mean_scaled'");
  std::array<double, 4> figures{};
  std::istringstream lines(outcome.out);
  ASSERT_TRUE(lines >> figures[0] >> figures[1] >> figures[2] >> figures[3]) << outcome.err;
  EXPECT_EQ(figures[2], 0);
  EXPECT_LT(figures[3], 1.25 * figures[1]);
}

TEST_F(CountedBench, CleansUpAfterCtrlC) {
  const auto cgroup_count = [] { return Cgroup::find("/").children().size(); };
  const std::size_t before = cgroup_count();
  Process bench = Process::exec({"sps-bench", "run", "--scenario", "build", "--contenders", "sps"});
  ASSERT_TRUE(eventually([&] { return !bench.running() || cgroup_count() == before + 5; }, 24h))
      << bench.err();
  sleep_for(500ms);
  bench.signal(SIGINT);
  EXPECT_EQ(bench.wait(), 1);
  EXPECT_THAT(bench.err(), HasSubstr("interrupted"));
  EXPECT_EQ(cgroup_count(), before);
  EXPECT_FALSE(loaded_scheduler());
  EXPECT_EQ(shell("grep -lx sps-bench /proc/[0-9]*/comm").out, "");
}

TEST_F(CountedBench, ComparesWithAnotherSchedulerAndWritesThePage) {
  const std::string table = output_of(
      "sps-bench compare --duration 1s --report /run/page.html 'scx_sps --policy gps' | "
      "awk '/^(floor|eevdf|fifo|sps-run|scx_sps) / { print $1 }' | xargs");
  EXPECT_EQ(table, "floor eevdf fifo sps-run scx_sps");
  const std::string data =
      "sed -n 's|^<script id=\"data\"[^>]*>\\(.*\\)</script>|\\1|p' /run/page.html";
  EXPECT_THAT(output_of(data + " | jq -r '.answer, (.machine[] | join(\": \"))'"),
              testing::AllOf(HasSubstr("Under sps-run, every deadline holds"),
                             HasSubstr("Kernel: " + output_of("uname -r")),
                             HasSubstr("Cores: 1 core, 1 thread"), HasSubstr("Governor: ")));
  EXPECT_FALSE(loaded_scheduler());
}

using SystemdBench = KernelTest;

TEST_F(SystemdBench, ComparingPutsTheServiceBackHoweverItEnds) {
  output_of(fmt::format("cp -r {}/. /", build_path("stage")));
  output_of("systemctl daemon-reload; systemctl start scx_sps");
  const auto expect_as_before = [] {
    EXPECT_EQ(shell("systemctl is-active scx_sps scx_loader | xargs").out, "active inactive");
    EXPECT_EQ(loaded_scheduler(), kSchedulerName);
    EXPECT_EQ(shell("ls /run/cut.html; grep -lx sps-bench /proc/[0-9]*/comm").out, "");
  };
  Process bench = Process::exec({"sps-bench", "compare", "--report", "/run/cut.html"});
  ASSERT_TRUE(eventually(
      [&] { return !bench.running() || bench.err().find("[1/4]") != std::string::npos; }, 24h));
  EXPECT_FALSE(loaded_scheduler()) << bench.err();
  bench.signal(SIGINT);
  EXPECT_EQ(bench.wait(), 1);
  EXPECT_THAT(bench.err(), HasSubstr("interrupted"));
  expect_as_before();

  EXPECT_THAT(shell("sps-bench compare --report /run/cut.html scx_mistyped").err,
              HasSubstr("'scx_mistyped' must load a scheduler"));
  expect_as_before();
  output_of("systemctl stop scx_sps");
}

TEST_F(CountedBench, RefusesBadInputBeforeItRunsAnything) {
  EXPECT_TRUE(refused(shell("sps-bench run --contenders cfs"), "no contender 'cfs'"));
  EXPECT_TRUE(refused(shell("sps-bench run --contenders sps --duration 15"), "no unit"));
  EXPECT_TRUE(refused(shell("sps-bench run --contenders sps --output /no/such"), "/no/such"));
}

}  // namespace
}  // namespace sps::test
