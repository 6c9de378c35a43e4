// SPDX-License-Identifier: GPL-2.0
// After `spsctl enable desktop`, periodic programs are protected with nothing typed, and no others.
#include <sys/prctl.h>

#include <csignal>
#include <thread>

#include "kernel/commands.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

constexpr const char* kDesktopFile = "/etc/scx_sps.d/desktop.toml";

class DesktopTest : public LoadedTest {
 protected:
  void SetUp() override {
    LoadedTest::SetUp();
    output_of("spsctl enable desktop");
  }

  void TearDown() override {
    output_of("spsctl disable desktop; rm -rf /etc/scx_sps.d");
    LoadedTest::TearDown();
  }

  // A cgroup with the name that the manager of `user` would give it.
  const ScratchCgroup& scope(int user, const std::string& name) {
    std::string path;
    for (const std::string& part : {std::string("user.slice"), fmt::format("/user-{}.slice", user),
                                    fmt::format("/user@{}.service", user)}) {
      if (!std::filesystem::exists("/sys/fs/cgroup/" + (path += part))) {
        cgroup(path);
      }
    }
    return cgroup(fmt::format("{}/app-{}.scope", path, name));
  }

  Process& launch(const ScratchCgroup& unit, const char* name, const std::function<void()>& body) {
    return spawn(unit, [&] {
      prctl(PR_SET_NAME, name);
      body();
    });
  }

  static GroupState group_of(const Process& program) {
    const Standing standing = ask_standing(ProcessId::require(program.pid()));
    return standing.groups.empty() ? GroupState() : standing.groups.front();
  }

  static bool comes_to_hold(const Process& program, double share) {
    return eventually(
        [&] { return group_of(program).loops.size() == 1 && group_of(program).util > share; }, 5s);
  }

  static std::string why(const Process& program) {
    return output_of(fmt::format("spsctl why {}", program.pid()));
  }

  static std::function<void()> napping(Duration cost, Duration nap) {
    return [=] {
      for (;; sleep_for(nap)) {
        burn(cost);
      }
    };
  }
};

using CountedDesktop = DesktopTest;

TEST_F(CountedDesktop, FindsLoopsAmongTheirNeighboursBeforeALoadAndDuringIt) {
  const ScratchCgroup& terminal = scope(1000, "terminal");
  const Periodic film(40ms);
  const Process& player = launch(terminal, "player", film.burning(12ms));
  ASSERT_TRUE(comes_to_hold(player, 0.3));
  const int before = film.misses();
  start_hogs(terminal, 8);
  sleep_for(2s);
  EXPECT_LE(film.misses() - before, 3);

  const Periodic game(16667us);
  launch(terminal, "game", game.burning(4ms));
  sleep_for(3s);
  EXPECT_EQ(game.misses_in_next(120), 0);
  EXPECT_EQ(ask_list().groups.size(), 2);
  EXPECT_THAT(output_of("spsctl list"), testing::ContainsRegex("player\\[[0-9]+\\] +ok +25 Hz"));
  EXPECT_THAT(why(player),
              testing::ContainsRegex("is protected.\n  player: 25 Hz, [0-9.]+ ms each"));

  output_of(fmt::format("spsctl unset --pid {}", player.pid()));
  EXPECT_THAT(why(player), HasSubstr("taken away"));
}

TEST_F(CountedDesktop, LeavesAllOtherProgramsAloneAndTheAgentAsleep) {
  const Process& compiler = launch(scope(1000, "compiler"), "cc1", spin);
  const Process& poll = launch(scope(1000, "poll"), "poll", napping(100us, 10ms));
  launch(scope(1000, "cursor"), "cursor", napping(20ms, 500ms));
  const Process& outsider = launch(cgroup("outside"), "outsider", spin);
  const Duration before = agent().cpu_time();
  sleep_for(500ms);
  const std::vector<double> shares =
      usage_of({"user.slice/user-1000.slice/user@1000.service/app-compiler.scope", "outside"}, 3s);
  EXPECT_NEAR(shares[0], shares[1], 0.01);
  EXPECT_LT(agent().cpu_time() - before, 3ms);
  EXPECT_TRUE(ask_list().groups.empty());
  EXPECT_THAT(why(compiler), HasSubstr("never sleeps"));
  EXPECT_THAT(why(poll), HasSubstr("no loop that needs a reservation"));
  EXPECT_THAT(why(outsider), HasSubstr("no rule with `find = true` covers its cgroup, /outside"));
}

TEST_F(CountedDesktop, SharesRoomAmongUsersAndGivesWayToARequest) {
  // Each holds far more than it uses, so that all can be seen at once.
  const auto uneven = [] {
    int job = 0;
    Periodic(20ms).run([&] { burn(++job % 4 == 0 ? 6ms : 2ms); });
  };
  const Process& first = launch(scope(1000, "first"), "first", uneven);
  const Process& second = launch(scope(1000, "second"), "second", uneven);
  ASSERT_TRUE(comes_to_hold(first, 0.2) && comes_to_hold(second, 0.2));
  const Process& other = launch(scope(1001, "other"), "other", uneven);
  const Process& stranger = launch(scope(999, "stranger"), "stranger", napping(1ms, 20ms));
  ASSERT_TRUE(comes_to_hold(other, 0.2));
  EXPECT_THAT(why(stranger), HasSubstr("user 999 has no ceiling"));

  EXPECT_EQ(state_of(tagged("asked", every(10ms, 6ms))).state, "ok");
  sleep_for(1500ms);
  const std::size_t logged = agent().err().size();
  EXPECT_NEAR(group_of(first).util + group_of(second).util, 0.15, 0.01);
  EXPECT_NEAR(group_of(other).util, 0.15, 0.01);
  EXPECT_THAT(why(second), HasSubstr("no room"));
  EXPECT_EQ(agent().err().substr(logged), "");

  output_of("spsctl unset asked");
  EXPECT_TRUE(comes_to_hold(second, 0.05));
}

TEST_F(CountedDesktop, ARuleWithTermsCountsAgainstTheUsersCeiling) {
  save("/etc/scx_sps.d/audio.toml",
       "[[rule]]\nuser_unit = 'app-synth*.scope'\nperiod = '10ms'\nreservation = '45%'\n");
  output_of("spsctl enable desktop");
  const ScratchCgroup& first = scope(1000, "synth1");
  ASSERT_TRUE(comes_to_have("/" + first.name(), 4500us));
  EXPECT_EQ(state_of(first).user, 1000);
  scope(1000, "synth2");
  ASSERT_TRUE(eventually([] { return ask_list().refused.size() == 1; }));
  EXPECT_THAT(ask_list().refused[0].note,
              testing::AllOf(HasSubstr("line 1 of /etc/scx_sps.d/audio.toml"),
                             HasSubstr("the ceiling for a user is 80%")));
  std::filesystem::remove("/etc/scx_sps.d/audio.toml");
}

TEST_F(CountedDesktop, NeverLosesTheAdministratorsEdits) {
  output_of(fmt::format("echo '# mine' >>{}; spsctl enable desktop; spsctl disable desktop",
                        kDesktopFile));
  EXPECT_EQ(ask_status().rules, 0);
  EXPECT_EQ(output_of(fmt::format("spsctl enable desktop >/dev/null; tail -n 1 {}", kDesktopFile)),
            "# mine");
  EXPECT_EQ(ask_status().rules, 3);
  expect_refusal("spsctl enable server", 2, "server");
}

// SCOPES in the guest's environment makes it larger.
TEST_F(CountedDesktop, CostsUnderOnePercentWithThousandsOfThreads) {
  const char* wanted = std::getenv("SCOPES");
  const int scopes = wanted != nullptr ? std::stoi(wanted) : 300;
  const Mapping<std::atomic<int>> started(1);
  for (int unit = 0; unit < scopes; ++unit) {
    launch(scope(1000, std::to_string(unit)), "idle", [&] {
      for (int thread = 1; thread < 10; ++thread) {
        std::thread(pause).detach();
      }
      ++started[0];
      napping(0ms, 1s)();
    });
  }
  ASSERT_TRUE(eventually([&] { return started[0] == scopes; }, 10min));
  std::map<std::string, Duration> loops;
  for (const Duration period : {40000us, 16667us, 33333us}) {
    const ScratchCgroup& unit = scope(1000, fmt::format("loop{}", loops.size()));
    launch(unit, "loop", [=] { Periodic(period).burning(2ms)(); });
    loops[unit.name()] = period;
  }
  // Watching in the kernel is charged to whoever runs, so it shows only in a hog's work.
  const Mapping<std::atomic<long>> rounds(1);
  Process& hog = spawn([&] {
    for (;; ++rounds[0]) {
      idle_loop(10);
    }
  });
  const auto work_and_agents_share = [&] {
    sleep_for(8s);
    rounds[0] = 0;
    const double share = share_of({&agent()}, 10s);
    return std::pair(static_cast<double>(rounds[0]), share);
  };
  const auto [work, share] = work_and_agents_share();
  EXPECT_EQ(ask_list().groups.size(), loops.size());
  output_of("spsctl disable desktop");
  for (const auto& [name, period] : loops) {
    tag(name, every(period, 2500us));
  }
  const auto [work_unwatched, share_unwatched] = work_and_agents_share();
  const double cost = (1 - work / work_unwatched) * share_of({&hog}, 1s) + share_unwatched;
  fmt::print("beside {} scopes, the agent takes {:.2f}% of the CPU, or {:.2f}% with the watching\n",
             scopes, 100 * share, 100 * cost);
  EXPECT_LT(share, 0.008);
  EXPECT_LT(cost, 0.01);
}

TEST_F(CountedDesktop, MemoryStaysFlatForAnHourOfProgramsComingAndGoing) {
  const std::string manager = scope(1000, "first").name() + "/..";
  const auto resident_kib = [&] {
    return std::stol(
        output_of(fmt::format("awk '/^RssAnon/ {{ print $2 }}' /proc/{}/status", agent().pid())));
  };
  long settled = 0;
  for (int program = 0; program < 360; ++program) {
    const Duration start = read_clock();
    {
      const ScratchCgroup unit(fmt::format("{}/app-{}.scope", manager, program));
      const Process player([&] {
        unit.add();
        Periodic(20ms).burning(1ms)();
      });
      sleep_for(1s);
      ASSERT_EQ(group_of(player).loops.size(), 1) << program;
    }
    settled = program == 30 ? resident_kib() : settled;
    sleep_until(start + 10s);
  }
  fmt::print("the agent's own memory: {} KiB after 5 minutes, {} after 60\n", settled,
             resident_kib());
  // The journal of jobs is still filling at first, up to its limit.
  EXPECT_LT(resident_kib(), settled + 1500);
  EXPECT_TRUE(ask_list().groups.empty());
}

using SystemdDesktop = DesktopTest;

TEST_F(SystemdDesktop, ProtectsWhatAUsersLauncherStarts) {
  output_of(
      "echo viewer:x:2005:2005::/tmp:/bin/sh >>/etc/passwd; echo 'viewer:*:1::::::' >>/etc/shadow; "
      "systemctl start dbus.socket dbus.service; systemctl start user@2005");
  save("/run/film.json", R"({"global": {"duration": 60, "calibration": 100, "log_size": "disable",
    "lock_pages": false}, "tasks": {"film": {"runtime": 8000, "timer": {"ref": "a", "period": 40000}}}})");
  const Process& launcher = spawn([] {
    become({"setpriv", "--reuid=2005", "--regid=2005", "--clear-groups", "env", "-C", "/tmp",
            "XDG_RUNTIME_DIR=/run/user/2005", "systemd-run", "-q", "--user", "--scope",
            "--unit=app-film-1", "rt-app", "/run/film.json"});
  });
  ASSERT_TRUE(eventually([&] { return !group_of(launcher).loops.empty(); }, 10min));
  const GroupState group = group_of(launcher);
  EXPECT_THAT(group.cgroup, testing::EndsWith("/user@2005.service/app.slice/app-film-1.scope"));
  EXPECT_EQ(group.user, 2005);
  EXPECT_NEAR(ratio(group.reservation.period, 40ms), 1, 0.02);
  output_of("systemctl stop user@2005 dbus.socket dbus.service");
}

}  // namespace
}  // namespace sps::test
