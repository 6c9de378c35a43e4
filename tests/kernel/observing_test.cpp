// SPDX-License-Identifier: GPL-2.0
// The commands of docs/observing.md.
#include <fmt/format.h>

#include "kernel/commands.h"

namespace sps::test {
namespace {

using testing::ContainsRegex;
using testing::Not;

class SystemdObserving : public KernelTest {};

// The lines of a page's code blocks in one language, without sudo.
std::vector<std::string> code_in(const std::string& page, const std::string& language) {
  std::vector<std::string> lines;
  std::ifstream file(page);
  bool inside = false;
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with("```")) {
      inside = line == "```" + language;
    } else if (inside) {
      lines.push_back(line.substr(line.starts_with("sudo ") ? 5 : 0));
    }
  }
  return lines;
}

TEST_F(SystemdObserving, TheCommandsInTheDocsShowWhatTheySay) {
  start_agent({"--trace", "--metrics", "9464", "--stats", "0.5"});
  // One job in twenty overruns, and one in forty misses.
  spawn(tagged("player", every(40ms, 10ms)), [] {
    run_periodically(40ms, [job = 0]() mutable {
      return ++job % 40 == 0 ? 50ms : job % 20 == 0 ? 15ms : 5ms;
    });
  });
  spawn(tagged("a \"<b>\",\\\x1b", every(40ms, 2ms)),
        [] { run_periodically(40ms, [] { return 1ms; }); });
  ASSERT_TRUE(eventually([] { return state_of("/player").jobs > 45; }));

  const std::string player_row = "/player +[0-3] +25 Hz +40ms +10ms +25.0% +[0-9.]+% .*ms +0.0%";
  // In the order of the page.
  const std::vector<std::string> expected{
      player_row + "\n\nCPU +U +K .*[_.,:=+*#-]{16}",
      "groups=2 reserved=15.0% jobs=[1-9]",
      "recorded [1-9][0-9]+ jobs",
      "recorded [1-9][0-9]+ jobs",
      "sps-classic",
      "scx_sps_group_misses_total\\{cgroup=\"/player\"\\} [1-9]",
      "^$",
      "sps_ops +sched_ext_ops",
      "name sps_dispatch",
      "\"loops\": \\[[1-9]",
      "\"reservation_ns\": 10000000.*\"jobs\": [1-9][0-9]+,\n *\"misses\": [1-9]",
      "\"share\": [1-9]",
      "\"level_ns\"",
      "sps complete .*sps miss .*sps overrun .*sps release "};
  save("/tmp/player.toml", fmt::to_string(fmt::join(code_in("docs/observing.md", "toml"), "\n")));
  const std::vector<std::string> commands = code_in("docs/observing.md", "sh");
  ASSERT_EQ(commands.size(), expected.size());
  for (std::size_t i = 0; i < commands.size(); ++i) {
    const std::string output =
        output_of(fmt::format("cd /tmp; PATH={}:$PATH; set +o pipefail; exec 2>&1; {}",
                              build_path("tests/bin"), commands[i]));
    EXPECT_THAT(output, ContainsRegex(expected[i])) << commands[i];
    EXPECT_THAT(output, Not(HasSubstr("\x1b"))) << commands[i];
  }

  EXPECT_THAT(agent().out(), ContainsRegex("groups=2 .* jobs=[1-9]"));
  EXPECT_THAT(read_file("/tmp/report.html").value_or(""),
              testing::AllOf(HasSubstr("live system"), HasSubstr("job-response"),
                             HasSubstr("chi-histogram"), Not(HasSubstr("\"<b>"))));
  const std::string csv = read_file("/tmp/jobs.csv").value_or("");
  EXPECT_THAT(csv, ContainsRegex("\n/player,[0-9]+,[0-9]+,[45][0-9]{6},[0-9]+,0,0,0\n"));
  EXPECT_THAT(csv, HasSubstr("\n\"/a \"\"<b>\"\",\\\\x1b\","));
  // 0100007F:24F8 is 127.0.0.1:9464, and 0A is listening.
  EXPECT_THAT(output_of("awk '$4 == \"0A\" { print $2 }' /proc/net/tcp"), "0100007F:24F8");
  EXPECT_THAT(output_of("TERM=xterm script -qc 'spsctl top --count 1' /dev/null"),
              ContainsRegex("q quits.*(▁|▂|▃|▄|▅|▆|▇|█).*\x1b\\[\\?1049l"));
}

}  // namespace
}  // namespace sps::test
