// SPDX-License-Identifier: GPL-2.0
// spsctl's commands for finding a reservation, and for seeing what it does.
#include "kernel/operator.h"

#include <fmt/format.h>

#include <csignal>

#include "kernel/mapping.h"

namespace sps::test {
namespace {

using testing::ContainsRegex;
using testing::Not;

class CountedOperator : public KernelTest {};
class SystemdOperator : public KernelTest {};

TEST_F(CountedOperator, RunTagsTheProgramPassesOnItsFateAndCleansUp) {
  const std::string run = "spsctl run --period 60Hz --reservation 25% -- ";
  expect_refusal(run + "touch /tmp/ran", 125, "no agent is running");
  start_agent();

  EXPECT_THAT(output_of(run + "spsctl list"),
              ContainsRegex("/sps-run-[0-9]+ +ok +16.667ms .* 4.167ms"));
  EXPECT_EQ(shell(run + "sh -c 'sleep 1000 & exit 7'").status, 7);
  EXPECT_EQ(
      output_of("SUDO_UID=65534 SUDO_GID=65534 " + run + "sh -c 'echo $USER $(id -u) $(id -G)'"),
      "nobody 65534 65534");
  expect_refusal(run + "no-such-program", 127, "cannot run 'no-such-program'");
  expect_refusal("SUDO_UID=-1 " + run + "touch /tmp/ran", 125, "which is no id");
  expect_refusal("spsctl run --period 10ms --reservation 99% touch /tmp/ran", 125, "most room");
  expect_refusal("spsctl run --period 10 --reservation 1ms touch /tmp/ran", 125, "--period: '10'");
  EXPECT_FALSE(std::filesystem::exists("/tmp/ran"));

  Process running = Process::exec(
      {"bash", "-c",
       "exec " + run + "sh -c 'trap \"echo caught\" USR1; echo up; while :; do sleep 0.1; done'"});
  ASSERT_TRUE(eventually([&] { return running.out() == "up"; }));
  running.signal(SIGUSR1);
  EXPECT_TRUE(eventually([&] { return running.out() == "up\ncaught"; }));
  running.signal(SIGTERM);
  EXPECT_EQ(running.wait(), 128 + SIGTERM);

  EXPECT_THAT(output_of("ls /sys/fs/cgroup"), Not(HasSubstr("sps-run")));
  EXPECT_EQ(ask_status().groups, 0);
}

TEST_F(CountedOperator, SuggestFindsAReservationThatHoldsOrSaysThereIsNoPeriod) {
  start_agent();
  const ScratchCgroup& player = cgroup("player");
  spawn(player, [] { run_periodically(20ms, [] { return 4ms; }); });
  spawn(cgroup("random"), [] {
    for (std::mt19937 random(1);; burn(500us)) {
      sleep_for(scale(15ms, std::exponential_distribution()(random)));
    }
  });
  spawn(cgroup("hog"), spin);

  Process random = Process::exec({"spsctl", "suggest", "random", "--duration", "3s"});
  Process hog = Process::exec({"spsctl", "suggest", "hog", "--duration", "3s"});
  const std::string advice = output_of("spsctl suggest player --duration 3s");
  EXPECT_THAT(advice, ContainsRegex("expected misses +about 0\\.[67]"));
  EXPECT_EQ(random.wait(), 3);
  EXPECT_THAT(random.out(), ContainsRegex("not periodic: .* no steady interval"));
  EXPECT_EQ(hog.wait(), 3);
  EXPECT_THAT(hog.out(), HasSubstr("not periodic: it slept fewer"));
  EXPECT_EQ(ask_status().groups, 0);

  // A tag takes over from a watch.
  const Sighting watch = ask_watch("player", 0);
  output_of(advice.substr(advice.find("spsctl set")));
  EXPECT_THROW(ask_watch("player", watch.watch), Error);
  start_hogs(4);
  sleep_for(2s);
  const GroupState group = state_of("/player");
  EXPECT_EQ(group.reservation.period, 20ms);
  EXPECT_NEAR(ratio(group.reservation.time, 1ms), 5, 0.3);
  EXPECT_GT(group.jobs, 95);
  EXPECT_EQ(group.misses, 0);
  expect_refusal("spsctl suggest player", 1, "tagged already");
}

TEST_F(CountedOperator, AutoReservationFollowsDemandWithinItsLimits) {
  constexpr Duration kJobPeriod = 20ms;
  start_agent();
  const Mapping<Duration> cost(1);
  cost[0] = 3ms;
  const ScratchCgroup& player = cgroup("player");
  // First, or how far behind the program starts would depend on how long this takes.
  output_of("spsctl set player --period 20ms --reservation auto --target-miss 1%");
  spawn(player, [&] { run_periodically(kJobPeriod, [&] { return cost[0]; }); });
  start_hogs(4);
  // Short jobs take most of what is not reserved, so a job that needs much more is late.
  for (int task = 0; task < 20; ++task) {
    spawn([=] { run_periodically(30ms + task * 1ms, [] { return 1500us; }); });
  }

  // Sets the demand, and returns after how many periods the reservation last changed or a job
  // missed.
  const auto periods_to_settle = [&](Duration demand) {
    cost[0] = demand;
    const Duration start = read_clock();
    Duration last_event = start;
    for (GroupState before = state_of("/player"); read_clock() < start + 150 * kJobPeriod;) {
      sleep_for(kJobPeriod);
      const GroupState now = state_of("/player");
      if (now.reservation != before.reservation || now.misses != before.misses) {
        last_event = read_clock();
      }
      before = now;
    }
    const GroupState end = state_of("/player");
    fmt::print("demand {}: {} after {} periods; misses so far {}\n", format_duration(demand),
               format_duration(end.reservation.time), (last_event - start) / kJobPeriod,
               end.misses);
    EXPECT_GE(end.reservation.time, scale(demand, 1.05));
    EXPECT_LE(end.reservation.time, scale(demand, 1.4));
    return (last_event - start) / kJobPeriod;
  };
  EXPECT_LT(periods_to_settle(3ms), 100);
  EXPECT_LT(periods_to_settle(6ms), 100);
  EXPECT_LT(periods_to_settle(2ms), 100);
  // Too much for overrun priority to cover, so jobs miss and hide their size.
  EXPECT_LT(periods_to_settle(7ms), 100);
  EXPECT_LT(periods_to_settle(3ms), 100);

  tagged("other", every(100ms, 60ms));
  cost[0] = 12ms;
  EXPECT_TRUE(comes_to_have("/player", 6ms));
  EXPECT_THAT(state_of("/player").note, HasSubstr("than there is room for"));
  ask_unset("other");
  EXPECT_TRUE(comes_to_have("/player", 10ms));
  EXPECT_THAT(state_of("/player").note, HasSubstr("reached its maximum"));
}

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

TEST_F(SystemdOperator, TheCommandsInTheDocsShowWhatTheySay) {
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

  // In the order of the page.
  const std::vector<std::string> expected{
      "/player +[0-3] +40ms +10ms +25.0% +[0-9.]+% .*ms\n\nCPU +U +K .*[_.,:=+*#-]{16}",
      "groups=2 reserved=15.0% jobs=[1-9]",
      "recorded [1-9][0-9]+ jobs",
      "recorded [1-9][0-9]+ jobs",
      "sps-classic",
      "scx_sps_group_misses_total\\{cgroup=\"/player\"\\} [1-9]",
      "^$",
      "sps_ops +sched_ext_ops",
      "name sps_dispatch",
      "\"reservation_ns\": 10000000",
      "\"jobs\": [1-9][0-9]+,\n *\"misses\": [1-9]",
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
  EXPECT_THAT(csv, ContainsRegex("\n/player,[0-9]+,[0-9]+,[45][0-9]{6},[0-9]+,0,0\n"));
  EXPECT_THAT(csv, HasSubstr("\n\"/a \"\"<b>\"\",\\\\x1b\","));
  // 0100007F:24F8 is 127.0.0.1:9464, and 0A is listening.
  EXPECT_THAT(output_of("awk '$4 == \"0A\" { print $2 }' /proc/net/tcp"), "0100007F:24F8");
  EXPECT_THAT(output_of("TERM=xterm script -qc 'spsctl top --count 1' /dev/null"),
              ContainsRegex("q quits.*█.*\x1b\\[\\?1049l"));
}

}  // namespace
}  // namespace sps::test
