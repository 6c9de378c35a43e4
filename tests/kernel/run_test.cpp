// SPDX-License-Identifier: GPL-2.0
// `spsctl run`.
#include <fmt/format.h>

#include <csignal>

#include "kernel/commands.h"

namespace sps::test {
namespace {

using testing::ContainsRegex;

class CountedRun : public KernelTest {};

TEST_F(CountedRun, RunTagsTheProgramPassesOnItsFateAndCleansUp) {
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

}  // namespace
}  // namespace sps::test
