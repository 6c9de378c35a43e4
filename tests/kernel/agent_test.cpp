// SPDX-License-Identifier: GPL-2.0
// The agent's life, and spsctl's four basic commands.
#include <csignal>
#include <fstream>

#include "kernel/cgroup.h"
#include "kernel/files.h"
#include "kernel/fixture.h"
#include "kernel/sched_ext.h"

namespace sps::test {
namespace {

using CountedAgent = KernelTest;
using CountedTags = LoadedTest;

const std::string kAsNobody = "setpriv --reuid=65534 --regid=65534 --clear-groups ";

// The checkout may be in a folder that other users cannot enter.
Outcome run_as_nobody(const std::string& program, const std::string& arguments) {
  return shell("install -m 755 $(command -v " + program + ") /dev/shm && " + kAsNobody +
               "/dev/shm/" + program + " " + arguments);
}

TEST_F(CountedTags, TagsRunningTasksAndCountsTheirJobs) {
  const ScratchCgroup& group = cgroup("audio");
  const Periodic program(40ms);
  spawn(group, program.burning(8ms));
  start_flood();
  sleep_for(200ms);

  const Outcome set = shell("spsctl set " + group.path() + " --period 40ms --reservation 10ms");
  EXPECT_EQ(set.out, "/audio: reserved 10ms/40ms (25%) on CPU 0");
  EXPECT_TRUE(eventually([&] { return program.misses_in_next(3) == 0; }));
  const GroupState before = state_of(group);
  EXPECT_EQ(program.misses_in_next(50), 0);
  const GroupState after = state_of(group);
  EXPECT_THAT(after.jobs - before.jobs, testing::AllOf(testing::Ge(49), testing::Le(56)));
  EXPECT_EQ(after.misses, before.misses);
  EXPECT_EQ(after.overruns, before.overruns);
  EXPECT_NEAR(ratio(after.used - before.used, 8ms), static_cast<double>(after.jobs - before.jobs),
              2);
  EXPECT_THAT(shell("spsctl list").out,
              testing::ContainsRegex("/audio +ok +25 Hz +40ms +40ms +10ms +0 "));
  EXPECT_THAT(shell("spsctl list --json").out, HasSubstr(R"("reservation_ns": 10000000)"));

  EXPECT_EQ(shell("spsctl set audio --period 40ms --reservation 1ms").status, 0);
  EXPECT_TRUE(eventually([&] { return state_of(group).overruns > after.overruns; }));
  EXPECT_TRUE(eventually([&] { return state_of(group).misses > after.misses; }));

  EXPECT_EQ(shell("spsctl unset audio").status, 0);
  EXPECT_EQ(state_of(group).state, "");
  EXPECT_FALSE(Cgroup::find("audio").read_tag());
}

TEST_F(CountedTags, BadInputNamesItsCauseAndChangesNothing) {
  const ScratchCgroup& full = tagged("full", every(40ms, 24ms));
  const ScratchCgroup& group = tagged("a", every(40ms, 4ms));
  const std::string before = shell("spsctl list --json").out;
  const auto stored = Cgroup::find("a").read_tag();

  for (const auto& [arguments, cause] : {
           std::pair{"a --period 40ms --reservation 30ms", "the most room is 30%, on CPU 0"},
           {"a --period 40ms --reservation 0ms", "zero"},
           {"a --period=-40ms --reservation 1ms", "negative"},
           {"a --period 40 --reservation 1ms", "no unit"},
           {"a --period 99999999999999s --reservation 1ms", "overflows"},
           {"a --period 11s --reservation 1ms", "from 250us to 10s"},
           {"a --period 40ms --deadline 50ms --reservation 1ms", "to the period"},
           {"missing --period 40ms --reservation 1ms", "does not exist"},
           {"/etc --period 40ms --reservation 1ms", "outside the cgroup tree"},
           {"a/../../../../etc --period 40ms --reservation 1ms", "outside the cgroup tree"},
           {"a/cgroup.procs --period 40ms --reservation 1ms", "not a cgroup"},
           {"/ --period 40ms --reservation 1ms", "root cgroup"},
       }) {
    EXPECT_TRUE(refused(shell(std::string("spsctl set ") + arguments), cause)) << arguments;
  }
  EXPECT_TRUE(refused(shell("spsctl unset " + cgroup("plain").name()), "not tagged"));
  EXPECT_TRUE(
      refused(run_as_nobody("spsctl", "set a --period 1s --reservation 1ms"), "needs root"));
  EXPECT_TRUE(refused(run_as_nobody("spsctl", "unset a"), "needs root"));
  EXPECT_TRUE(refused(shell("scx_sps"), "already running"));
  // With a /run of its own, a second agent sees only that some scheduler is loaded.
  EXPECT_TRUE(refused(shell("unshare -m sh -c 'mount -t tmpfs run /run && scx_sps'"),
                      "another sched_ext scheduler"));

  EXPECT_EQ(run_as_nobody("spsctl", "list --json").out, before);
  EXPECT_EQ(Cgroup::find("a").read_tag(), stored);
  EXPECT_EQ(state_of(group).reservation, every(40ms, 4ms));

  // A tag dies with its cgroup, and its room is free at once.
  ASSERT_EQ(rmdir(full.path().c_str()), 0);
  EXPECT_EQ(shell("spsctl set a --period 40ms --reservation 30ms").status, 0);
}

TEST_F(CountedAgent, SaysWhyItCannotStart) {
  EXPECT_TRUE(refused(shell("spsctl status"), "no agent is running"));
  EXPECT_TRUE(refused(run_as_nobody("scx_sps", ""), "needs root"));
  EXPECT_TRUE(refused(shell("unshare -m sh -c 'mount -t tmpfs none /sys/kernel && scx_sps'"),
                      "CONFIG_SCHED_CLASS_EXT"));
  EXPECT_TRUE(refused(shell("echo 0-1024 >/run/many; unshare -m sh -c "
                            "'mount --bind /run/many /sys/devices/system/cpu/possible && scx_sps'"),
                      "1025 CPUs, and the limit is 1024"));
  EXPECT_TRUE(refused(shell("scx_sps --policy fast"), "no policy 'fast'"));
  EXPECT_TRUE(refused(shell("scx_sps --quantum 1us"), "out of range"));
  EXPECT_FALSE(loaded_scheduler());
}

TEST_F(CountedAgent, RefusesAKernelThatLacksAnEnumOrEveryFormOfAKfunc) {
  const auto start_without = [](const std::vector<std::string>& names) {
    std::string types = read_file("/sys/kernel/btf/vmlinux").value_or("");
    // Every name that starts so, which covers a kfunc's later forms.
    for (const std::string& name : names) {
      for (std::size_t at = 0; (at = types.find('\0' + name, at)) != std::string::npos;) {
        types[++at] = 'x';
      }
    }
    std::ofstream("/run/btf") << types;
    return shell("unshare -m sh -c 'mount --bind /run/btf /sys/kernel/btf/vmlinux && scx_sps'");
  };
  EXPECT_TRUE(refused(start_without({"SCX_KICK_IDLE"}), "sched_ext has no SCX_KICK_IDLE"));
  EXPECT_TRUE(refused(start_without({"scx_bpf_consume", "scx_bpf_dsq_move_to_local"}),
                      "'scx_bpf_consume' is referenced"));
  EXPECT_FALSE(loaded_scheduler());
}

TEST_F(CountedAgent, UnloadsOnSignalsAndReportsAnEjection) {
  for (const int signal : {SIGINT, SIGTERM}) {
    start_agent();
    agent().signal(signal);
    EXPECT_EQ(agent().wait(), 0);
    EXPECT_FALSE(loaded_scheduler());
  }
  start_agent();
  write_file("/proc/sysrq-trigger", "S");
  EXPECT_NE(agent().wait(), 0);
  EXPECT_THAT(agent().err(), HasSubstr("ejected the scheduler: disabled by sysrq-S"));
  stop_agent();
}

TEST_F(CountedTags, ANewAgentFindsEveryTagAndLeavesUnreadableOnesAlone) {
  const ScratchCgroup& outer = tagged("outer", every(40ms, 10ms));
  cgroup("outer/plain");
  const ScratchCgroup& inner = tagged("outer/plain/in \"ner\x1b", {100ms, 50ms, 5ms});
  const ScratchCgroup& corrupt = cgroup("corrupt");
  const ScratchCgroup& future = cgroup("future");
  Cgroup::find("corrupt").write_tag("\x01garbage");
  Cgroup::find("future").write_tag(R"({"version":99})");
  const Periodic program(40ms);
  spawn(outer, program.burning(8ms));

  agent().signal(SIGKILL);
  EXPECT_TRUE(eventually([] { return !loaded_scheduler(); }));
  const int jobs = program.jobs();
  EXPECT_TRUE(eventually([&] { return program.jobs() > jobs + 10; }));
  EXPECT_TRUE(refused(shell("spsctl status"), "no agent is running"));

  start_agent();
  EXPECT_EQ(state_of(outer).reservation, every(40ms, 10ms));
  EXPECT_EQ(state_of(inner).reservation, (Reservation{100ms, 50ms, 5ms}));
  EXPECT_THAT(shell("spsctl list").out, HasSubstr(R"(in "ner\x1b)"));
  EXPECT_EQ(state_of(corrupt).state, "unreadable");
  EXPECT_THAT(state_of(future).note, HasSubstr("version 99"));
  EXPECT_THAT(agent().err(), HasSubstr("/corrupt is left alone: its tag is corrupt"));
  EXPECT_TRUE(refused(shell("spsctl set future --period 1s --reservation 1ms"), "version 99"));
  EXPECT_EQ(Cgroup::find("future").read_tag(), R"({"version":99})");
  EXPECT_EQ(Cgroup::find("corrupt").read_tag(), "\x01garbage");
  start_flood();
  EXPECT_EQ(program.misses_in_next(25), 0);
}

TEST_F(CountedAgent, SleepsWhileNothingIsTaggedAndWarnsOfAReservationAboveCpuMax) {
  start_agent();
  enable_controller("cpu");
  cgroup("limited").write("cpu.max", "10000 100000");
  EXPECT_EQ(shell("spsctl set limited --period 1s --reservation 100ms").err, "");
  EXPECT_THAT(shell("spsctl set limited --period 1s --reservation 200ms").err,
              HasSubstr("cpu.max"));
  EXPECT_THAT(agent().err(), HasSubstr("cpu.max"));
  shell("spsctl unset limited");
  tagged("later", every(1s, 200ms)).write("cpu.max", "10000 100000");
  EXPECT_TRUE(eventually([] { return !state_of("/later").note.empty(); }));
  EXPECT_THAT(agent().err(), HasSubstr("warning for /later: its reservation exceeds"));
  shell("spsctl unset later");

  sleep_for(200ms);
  const Duration before = agent().cpu_time();
  sleep_for(10s);
  EXPECT_EQ(agent().cpu_time(), before);
}

}  // namespace
}  // namespace sps::test
