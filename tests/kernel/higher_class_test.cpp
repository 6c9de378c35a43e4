// SPDX-License-Identifier: GPL-2.0
// A group with threads that sched_ext never sees says so, and is served otherwise.
#include <sched.h>

#include <thread>

#include "kernel/commands.h"

namespace sps::test {
namespace {

using CountedHigherClass = LoadedTest;

TEST_F(CountedHigherClass, IsNotedAndDegradesNothing) {
  tagged("audio", every(40ms, 4ms));
  const ScratchCgroup& engine = cgroup("audio/engine");
  const Mapping<pid_t> thread(1);
  const Process& main_thread = spawn(engine, [&] {
    std::thread([&] {
      pthread_setname_np(pthread_self(), "dsp\x1b[2J\"\xff");
      thread[0] = gettid();
      run_periodically(40ms, [] { return 1ms; });
    }).join();
  });
  ASSERT_TRUE(eventually([&] { return thread[0] != 0; }));
  const auto comes_to_say = [](const std::string& words) {
    return eventually([&] { return state_of("/audio").note.starts_with(words); }, 3s);
  };
  output_of(fmt::format("chrt --fifo --pid 10 {}", thread[0]));
  sleep_for(2s);
  EXPECT_EQ(state_of("/audio").note, "");

  for (const auto& [policy, flags] :
       {std::pair{"SCHED_FIFO", "--fifo --reset-on-fork --pid 10"},
        {"SCHED_RR", "--rr --pid 10"},
        {"SCHED_DEADLINE", "--deadline -T 4000000 -P 40000000 --pid 0"}}) {
    output_of(fmt::format("chrt {} {}", flags, main_thread.pid()));
    const std::string cause =
        fmt::format("the reservation is unused, since thread {} (kernel) runs under {} ",
                    main_thread.pid(), policy);
    EXPECT_TRUE(comes_to_say(cause)) << state_of("/audio").note;
    EXPECT_THAT(output_of("spsctl list"), HasSubstr("/audio: " + cause));
    EXPECT_EQ(state_of("/audio").state, "ok");
  }
  EXPECT_THAT(agent().err(), testing::Not(HasSubstr("/audio is degraded")));
}

TEST_F(CountedHigherClass, RunWarnsOnceWheneverTheProgramGetsThere) {
  const std::string run = "spsctl run --period 40ms --reservation 4ms -- ";
  for (const std::string& command : {run + "sh -c 'sleep 2; exec chrt --fifo 10 sleep 4'",
                                     "chrt --fifo 10 " + run + "sleep 2"}) {
    const Outcome outcome = shell(command);
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.err,
                testing::MatchesRegex("spsctl: warning: [^\n]* runs under SCHED_FIFO[^\n]*"));
  }
  EXPECT_EQ(shell(run + "chrt --batch 0 sleep 2").err, "");
}

TEST_F(CountedHigherClass, MattersOnlyInTheSelectedThreads) {
  const Mapping<pid_t> thread(1);
  const ScratchCgroup& audio = cgroup("audio");
  spawn(audio, [&] {
    pthread_setname_np(pthread_self(), "mixer");
    std::thread([&] {
      pthread_setname_np(pthread_self(), "watchdog\x1b");
      set_policy(0, SCHED_FIFO, 10);
      thread[0] = gettid();
      pause();
    }).join();
  });
  ASSERT_TRUE(eventually([&] { return thread[0] != 0; }));
  const auto warning_for = [](const std::string& threads) {
    return shell("spsctl set audio --period 40ms --reservation 4ms --threads " + threads).err;
  };
  EXPECT_EQ(warning_for("mixer"), "");
  EXPECT_THAT(warning_for("'watch*'"), HasSubstr("runs under SCHED_FIFO"));

  EXPECT_THAT(warning_for("mixre"),
              testing::AllOf(HasSubstr("no thread matches 'mixre'"),
                             HasSubstr(R"(choose from 'mixer', 'watchdog\x1b')")));
  EXPECT_THAT(output_of("spsctl list"), HasSubstr("/audio: no thread matches"));
  spawn(audio, [] {
    pthread_setname_np(pthread_self(), "mixre");
    pause();
  });
  EXPECT_TRUE(eventually([] { return state_of("/audio").note.empty(); }, 2s));
}

TEST_F(CountedHigherClass, RunGivesTheSelectedThreadTimeToStart) {
  const std::string run = "spsctl run --period 40ms --reservation 4ms --threads sleep -- ";
  EXPECT_EQ(shell(run + "bash -c 'read -t 2 <> <(:); exec sleep 6'").err, "");
  EXPECT_THAT(shell(run + "chrt --fifo 10 bash -c 'read -t 8 <> <(:)'").err,
              testing::MatchesRegex("spsctl: warning: no thread matches 'sleep'[^\n]* 'bash'"));
}

}  // namespace
}  // namespace sps::test
