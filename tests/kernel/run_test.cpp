// SPDX-License-Identifier: GPL-2.0
// `spsctl run`.
#include <fmt/format.h>

#include <csignal>

#include "kernel/cgroup.h"
#include "kernel/commands.h"

namespace sps::test {
namespace {

using testing::ContainsRegex;

class CountedRun : public KernelTest {};

bool leaves_nothing_behind() {
  return eventually([] {
    return shell("ls /sys/fs/cgroup | grep sps-run || pgrep -x spsctl -r RSD").status != 0 &&
           ask_status().groups == 0 && Cgroup::find("/").tag_suffixes().empty();
  });
}

TEST_F(CountedRun, RunTagsTheProgramPassesOnItsFateAndCleansUp) {
  const std::string run = "spsctl run --period 60Hz --reservation 25% -- ";
  expect_refusal(run + "touch /tmp/ran", 125, "no agent is running");
  start_agent();

  EXPECT_THAT(output_of(run + "spsctl list"),
              ContainsRegex("spsctl\\[[0-9]+\\] +ok +60 Hz +16.667ms .* 4.167ms"));
  EXPECT_EQ(shell(run + "sh -c 'exit 7'").status, 7);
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

  EXPECT_TRUE(leaves_nothing_behind());
}

TEST_F(CountedRun, StartsWithoutAnAgentAndSaysWhenProtectionComesAndGoes) {
  Process running = Process::exec({"spsctl", "run", "sh", "-c", "echo up; exec sleep 1000"});
  ASSERT_TRUE(eventually([&] { return running.out() == "up"; }));
  EXPECT_THAT(running.err(), testing::MatchesRegex("spsctl: warning: no agent[^\n]*"));
  const auto comes_to_say = [&](const char* pattern) {
    return eventually([&] { return testing::Value(running.err(), ContainsRegex(pattern)); });
  };
  start_agent();
  EXPECT_TRUE(comes_to_say("is protected from now on"));
  EXPECT_EQ(ask_status().groups, 1);
  stop_agent();
  EXPECT_TRUE(comes_to_say("the agent has stopped"));
  start_agent();
  EXPECT_TRUE(comes_to_say("has stopped.*is protected from now on"));
  output_of("spsctl unset " + ask_list().groups.at(0).cgroup);
  EXPECT_TRUE(comes_to_say("not protected: its tag has been removed"));
  running.signal(SIGTERM);
  running.wait();
  EXPECT_TRUE(leaves_nothing_behind());
}

TEST_F(CountedRun, FollowsAProgramIntoAnotherCgroupAndOverARestartButTakesInNoStranger) {
  start_agent();
  const ScratchCgroup& scope = cgroup("scope");
  const pid_t program = std::stoi(
      output_of("spsctl run --period 20ms --reservation 8ms -- bash -c 'echo 0 "
                ">/sys/fs/cgroup/scope/cgroup.procs; while :; do :; done &>/dev/null & echo $!'"));
  ASSERT_EQ(ask_list().groups.at(0).name(), fmt::format("PID {} in /scope", program));
  kill(program, SIGSTOP);
  start_agent();
  kill(program, SIGCONT);

  const std::vector<Process*> strangers = start_hogs(scope, 2);
  start_hogs(6);
  const GroupState group = ask_list().groups.at(0);
  EXPECT_EQ(group.processes, 1);
  EXPECT_LT(share_of(strangers, 3s), 0.2);
  EXPECT_GE(ask_list().groups.at(0).used - group.used, 1170ms);
  kill(program, SIGKILL);
  EXPECT_TRUE(leaves_nothing_behind());
}

using CountedRunning = LoadedTest;

TEST_F(CountedRunning, KillsNothingAndProtectsWhatIsLeftUntilItEnds) {
  output_of("rm -f /run/saved /run/go; mkfifo /run/go");
  for (const std::string start : {"", "setsid --fork "}) {
    const Outcome outcome = shell("spsctl run -- sh -c \"" + start +
                                  "sh -c 'cat /run/go >/run/saved' 2>&- >&- & exit 7\" 2>&1 | cat;"
                                  "exit ${PIPESTATUS[0]}");
    EXPECT_EQ(outcome.status, 7);
    EXPECT_EQ(outcome.out, "");
    sleep_for(2s);
    EXPECT_THAT(ask_list().groups.at(0).cgroup, testing::StartsWith("/sps-run-"));
    save("/run/go", start + "whole");
    EXPECT_TRUE(leaves_nothing_behind());
    EXPECT_EQ(read_file("/run/saved"), start + "whole");
  }
}

TEST_F(CountedRunning, MentionsAProgramThatEndsBeforeAnyLoopIsFound) {
  EXPECT_THAT(shell("spsctl run true").err, HasSubstr("ended before any loop was found"));
  EXPECT_EQ(shell("spsctl run --period 1s --reservation 1ms true").err, "");
}

TEST_F(CountedRunning, AProgramIsSuggestedForSetAndUnsetByItsPid) {
  const Periodic loop(20ms);
  const pid_t pid = spawn(cgroup("terminal"), loop.burning(4ms)).pid();
  const std::string advice = output_of(fmt::format("spsctl suggest --pid {} --duration 1s", pid));
  EXPECT_THAT(advice,
              ContainsRegex(fmt::format("set --pid {} --period 20ms --reservation 4\\.", pid)));

  start_hogs(8);
  sleep_for(500ms);  // for its credit to run out
  ASSERT_GT(loop.misses_in_next(20), 10);
  output_of(fmt::format("spsctl set --pid {}", pid));
  sleep_for(3s);
  EXPECT_EQ(loop.misses_in_next(100), 0);
  EXPECT_THAT(output_of("spsctl list"),
              ContainsRegex(fmt::format("\\[{}\\] +ok +50 Hz +auto:20ms", pid)));
  output_of(fmt::format("spsctl unset --pid {}", pid));
  EXPECT_GT(loop.misses_in_next(40), 10);
  expect_refusal(fmt::format("spsctl unset --pid {}", pid), 1, "is not tagged");
  expect_refusal("spsctl set --pid 4194304", 1, "there is no process 4194304");
  expect_refusal("spsctl set terminal --pid 1", 2, "excludes");
  expect_refusal("spsctl set", 2, "CGROUP or --pid");
  EXPECT_TRUE(leaves_nothing_behind());
}

}  // namespace
}  // namespace sps::test
