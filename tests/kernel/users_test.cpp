// SPDX-License-Identifier: GPL-2.0
// What ordinary users may do within a ceiling, and what they may not.
#include <grp.h>

#include <csignal>

#include "control/client.h"
#include "kernel/cgroup.h"
#include "kernel/commands.h"

namespace sps::test {
namespace {

constexpr int kAlice = 2001;  // allowed by her number
constexpr int kBob = 2002;    // allowed by his Unix group
constexpr int kCarol = 2003;  // not allowed
constexpr int kPlayers = 3000;

constexpr const char* kUsersTable =
    "[users]\nallow = [2001, '@3000']\nmax_per_user = '30%'\nmax_total = '50%'\n";

// The start of a command.
std::string as_user(int user) {
  return fmt::format("PATH=/dev/shm:$PATH setpriv --reuid={0} --regid={0} {1} ", user,
                     user == kBob ? fmt::format("--groups={}", kPlayers) : "--clear-groups");
}

// The agent's reply to `user`, or its refusal. It is quicker than spsctl, and checks nothing
// itself.
std::string reply_to_user(int user, const Json& request) {
  const gid_t players = kPlayers;
  EXPECT_TRUE(setgroups(user == kBob ? 1 : 0, &players) == 0 && seteuid(user) == 0);
  std::string reply;
  try {
    reply = ask_agent(request).dump();
  } catch (const Error& error) {
    reply = error.what();
  }
  EXPECT_TRUE(seteuid(0) == 0 && setgroups(0, nullptr) == 0);
  return reply;
}

Json set_request(const std::string& cgroup, const Terms& terms) {
  Json request{{"command", "set"}, {"cgroup", cgroup}};
  write_request(request, {terms});
  return request;
}

std::string user_sets(int user, const std::string& cgroup, int percent) {
  return reply_to_user(user, set_request(cgroup, {every(100ms, percent * 1ms)}));
}

std::string user_unsets(int user, const std::string& cgroup) {
  return reply_to_user(user, {{"command", "unset"}, {"cgroup", cgroup}});
}

auto is_granted() { return HasSubstr(R"("origin":"user")"); }

// Each test has the usual agent, with a configuration file that is empty again afterwards.
class UsersTest : public LoadedTest {
 protected:
  void SetUp() override {
    LoadedTest::SetUp();
    // The checkout may be in a folder that other users cannot enter.
    output_of("install -m 755 $(command -v spsctl) /dev/shm");
  }

  void TearDown() override {
    configure("");
    std::filesystem::remove("/etc/scx_sps.toml");
    LoadedTest::TearDown();
  }

  void configure(const std::string& text) {
    save("/etc/scx_sps.toml", text);
    const std::size_t logged = agent().err().size();
    agent().signal(SIGHUP);
    ASSERT_TRUE(eventually(
        [&] { return agent().err().find("reloaded the conf", logged) != std::string::npos; }));
  }

  ScratchCgroup& owned(const std::string& name, int user) {
    ScratchCgroup& made = cgroup(name);
    for (const char* file : {"", "/cgroup.procs", "/cgroup.threads"}) {
      EXPECT_EQ(chown((made.path() + file).c_str(), user, user), 0);
    }
    return made;
  }
};

using CountedUsers = UsersTest;

TEST_F(CountedUsers, HaveNothingUntilTheLinesInTheRefusalAreAdded) {
  const ScratchCgroup& home = owned("alice", kAlice);
  const std::string run = as_user(kAlice) + "spsctl run --period 10ms --reservation 2ms -- ";
  const Outcome refusal = shell(run + "true");
  EXPECT_EQ(refusal.status, 125);
  EXPECT_EQ(output_of(as_user(kAlice) + "spsctl run echo unprotected"), "unprotected");
  const std::size_t start = refusal.err.find("\n[users]");
  ASSERT_NE(start, std::string::npos) << refusal.err;
  configure(refusal.err.substr(start, refusal.err.find("\n\n", start) - start));

  EXPECT_THAT(output_of(run + "spsctl list"), testing::ContainsRegex("spsctl\\[[0-9]+\\] +ok "));
  EXPECT_THAT(output_of(fmt::format("echo $$ >{}/cgroup.procs; SUDO_UID=7 {}spsctl list --json",
                                    home.path(), run)),
              testing::AllOf(HasSubstr("/alice/sps-run-"), HasSubstr(R"("user": 2001)")));
  EXPECT_THAT(Cgroup::find("alice").children(), testing::IsEmpty());
  EXPECT_THAT(user_sets(kCarol, owned("carol", kCarol).name(), 1),
              HasSubstr("add 2003 to `allow`"));
}

TEST_F(CountedUsers, SuggestSetAndUnsetOnTheirOwnCgroups) {
  configure(kUsersTable);
  const Periodic program(10ms);
  spawn(owned("bob", kBob), program.burning(2ms));
  const std::string advice = output_of(as_user(kBob) + "spsctl suggest bob --duration 500ms");
  ASSERT_THAT(advice, HasSubstr("\nspsctl set /bob --period 10ms"));
  output_of(as_user(kBob) + advice.substr(advice.find("spsctl set")));
  start_hogs(8);
  sleep_for(100ms);
  EXPECT_EQ(program.misses_in_next(50), 0);
  EXPECT_EQ(output_of(as_user(kBob) + "spsctl unset bob"), "/bob: no longer tagged");
}

TEST_F(CountedUsers, ReachNoCgroupButTheirOwn) {
  configure(kUsersTable);
  owned("alice", kAlice);
  owned("bob", kBob);
  ASSERT_THAT(user_sets(kBob, "bob", 5), is_granted());
  output_of("ln -sfn /sys/fs/cgroup/bob /dev/shm/link");

  EXPECT_THAT(user_sets(kAlice, "bob", 1), HasSubstr("does not belong to user 2001"));
  EXPECT_THAT(user_unsets(kAlice, "bob"), HasSubstr("does not belong"));
  EXPECT_THAT(user_sets(kAlice, "/", 1), HasSubstr("does not belong"));
  EXPECT_THAT(user_sets(kAlice, "alice/../bob", 1), HasSubstr("has '..' in it"));
  // The agent follows no link for a user, and does not tell them which files exist.
  EXPECT_THAT(user_sets(kAlice, "/dev/shm/link", 1), HasSubstr("does not exist"));
  for (const char* name : {"alice/../bob", "/dev/shm/link"}) {
    expect_refusal(as_user(kAlice) + "spsctl unset " + name, 1, "/bob does not belong");
  }

  // What a request says of itself decides nothing.
  Json request = set_request("alice", {every(100ms, 1ms)});
  request["cgroup_id"] = Cgroup::find("bob").id();
  request["user"] = kBob;
  EXPECT_THAT(reply_to_user(kAlice, request), HasSubstr("/bob does not belong"));
  request["origin"] = "container";
  EXPECT_THAT(reply_to_user(kAlice, request), HasSubstr("needs root"));

  // As a subordinate id of Alice's would be.
  owned("alice/given", kBob);
  EXPECT_THAT(user_sets(kBob, "alice/given", 1), HasSubstr("in the tree of user 2001"));
  EXPECT_EQ(state_of("/bob").reservation.time, 5ms);
}

TEST_F(CountedUsers, TagNoCgroupThatHasTakenThePlaceOfTheirs) {
  configure(kUsersTable);
  const std::string path = owned("swapped", kAlice).path();
  const Cgroup checked = Cgroup::find(path);
  Json request = set_request(path, {every(100ms, 1ms)});
  request["cgroup_id"] = checked.id();
  output_of(fmt::format("rmdir {0}; mkdir {0}", path));

  EXPECT_THAT(reply_to_user(kAlice, request), HasSubstr("was removed"));
  // What the agent does next, if the swap comes just after its check.
  EXPECT_THROW(checked.write_tag("{}"), Error);
  EXPECT_EQ(Cgroup::find(path).read_tag(), std::nullopt);
  tag("swapped", every(100ms, 1ms));
  checked.remove_tag();
  EXPECT_NE(Cgroup::find(path).read_tag(), std::nullopt);
}

TEST_F(CountedUsers, CannotAddUpToMoreThanTheCeiling) {
  configure(kUsersTable);
  const auto granted_of_20 = [&](const Reservation& reservation) {
    int granted = 0;
    for (int i = 0; i < 20; ++i) {
      const std::string name = fmt::format("small{}", i);
      granted +=
          testing::Value(reply_to_user(kAlice, set_request(name, {reservation})), is_granted());
    }
    for (int i = 0; i < granted; ++i) {
      user_unsets(kAlice, fmt::format("small{}", i));
    }
    return granted;
  };
  for (int i = 0; i < 20; ++i) {
    owned(fmt::format("small{}", i), kAlice);
  }
  EXPECT_EQ(granted_of_20(every(100ms, 3ms)), 10);
  EXPECT_EQ(granted_of_20({1s, 10ms, 1ms}), 3);
  EXPECT_EQ(granted_of_20(every(10s, 10us)), 16);
  // But for the cost of switching, 15 would fit.
  const Reservation rapid = every(500us, 10us);
  EXPECT_EQ(granted_of_20(rapid), is_preempt_rt() ? 0 : static_cast<int>(0.3 / rapid.load()));

  ASSERT_THAT(user_sets(kBob, owned("bob", kBob).name(), 25), is_granted());
  EXPECT_THAT(user_sets(kAlice, "small0", 26), HasSubstr("all users together is 50%"));
  ASSERT_THAT(user_sets(kAlice, "small0", 10), is_granted());
  spawn(owned("greedy", kAlice), [] { run_periodically(10ms, [] { return 7ms; }); });
  ASSERT_THAT(reply_to_user(kAlice, set_request("greedy", {every(10ms, 1ms), Goal{9ms}})),
              is_granted());
  EXPECT_TRUE(comes_to_have("/greedy", 1500us));
  sleep_for(1200ms);
  EXPECT_EQ(state_of("/greedy").reservation.time, 1500us);
  EXPECT_THAT(state_of("/greedy").note, HasSubstr("than its user may have"));
}

TEST_F(CountedUsers, ShareTheirCeilingAmongAutomaticPeriods) {
  configure(kUsersTable);
  for (const char* name : {"a", "b", "c"}) {
    spawn(owned(name, kAlice), [] { run_periodically(20ms, [] { return 3ms; }); });
    ASSERT_THAT(reply_to_user(kAlice, set_request(name, TermsText{"auto", "auto"}.parse())),
                is_granted());
  }
  double held = 0;
  for (int look = 0; look < 25; ++look, sleep_for(100ms)) {
    held = 0;
    for (const GroupState& group : ask_list().groups) {
      held += group.util;
    }
    ASSERT_LE(held, 0.3001);
  }
  EXPECT_GT(held, 0.25);
}

TEST_F(CountedUsers, LeaveWatchesForRootAndEndOnlyTheirOwn) {
  configure(kUsersTable);
  const auto watch = [&](const char* name) {
    return reply_to_user(kAlice, {{"command", "watch"}, {"cgroup", owned(name, kAlice).name()}});
  };
  const std::vector<std::uint64_t> numbers{Json::parse(watch("a"))["watch"],
                                           Json::parse(watch("b"))["watch"]};
  EXPECT_THAT(watch("c"), HasSubstr("a user may watch 2"));
  EXPECT_THAT(reply_to_user(kBob, {{"command", "watch"}, {"cgroup", "c"}}),
              HasSubstr("does not belong"));
  for (const std::uint64_t number : numbers) {
    for (const char* command : {"watch", "unwatch"}) {
      EXPECT_THAT(reply_to_user(kBob, {{"command", command}, {"watch", number}}),
                  HasSubstr("is not yours"));
    }
    EXPECT_EQ(reply_to_user(kAlice, {{"command", "unwatch"}, {"watch", number}}), "{}");
  }
}

TEST_F(CountedUsers, NeitherChangeNorShadowATagOfRootsOrOfARule) {
  for (const char* name : {"manual", "manual/below", "ruled", "ruled/below"}) {
    owned(name, kAlice);
  }
  configure(kUsersTable);
  ASSERT_THAT(user_sets(kAlice, "manual/below", 1), is_granted());
  ASSERT_THAT(user_sets(kAlice, "ruled", 1), is_granted());
  ASSERT_THAT(user_sets(kAlice, "ruled/below", 1), is_granted());
  tag("manual", every(100ms, 5ms));
  configure(std::string(kUsersTable) +
            "[[rule]]\ncgroup = '/ruled'\nperiod = '100ms'\nreservation = '5ms'\n");

  for (const std::string name : {"/manual", "/ruled"}) {
    EXPECT_THAT(user_sets(kAlice, name, 1), HasSubstr("a tag that is not yours"));
    EXPECT_THAT(user_unsets(kAlice, name), HasSubstr("a tag that is not yours"));
    EXPECT_THAT(user_sets(kAlice, name + "/below", 1), HasSubstr("a cgroup below it needs root"));
    EXPECT_EQ(state_of(name).reservation.time, 5ms);
    EXPECT_EQ(state_of(name + "/below").state, "");
    EXPECT_EQ(Cgroup::find(name + "/below").read_tag(), std::nullopt);
  }
}

TEST_F(CountedUsers, StayUnderACpuMaxEvenIfItComesLater) {
  configure(kUsersTable);
  enable_controller("cpu");
  const ScratchCgroup& limited = cgroup("limited");
  limited.write("cpu.max", "20000 100000");
  start_hogs(owned("limited/old", kAlice), 1);
  start_hogs(owned("limited/new", kAlice), 1);
  ASSERT_THAT(user_sets(kAlice, "limited/old", 10), is_granted());
  EXPECT_THAT(user_sets(kAlice, "limited/new", 11), HasSubstr("cpu.max of /limited is 20%"));
  ASSERT_THAT(user_sets(kAlice, "limited/new", 10), is_granted());
  sleep_for(500ms);
  EXPECT_LT(usage_of({"limited"}, 2s).front(), 0.22);

  limited.write("cpu.max", "15000 100000");
  EXPECT_TRUE(eventually([] { return state_of("/limited/new").state.empty(); }, 3s));
  EXPECT_EQ(state_of("/limited/old").state, "ok");
}

TEST_F(CountedUsers, KeepTheirAccountsOverARestartAndLoseWhatIsNoLongerGranted) {
  configure(kUsersTable);
  for (const char* name : {"old", "new", "third"}) {
    owned(name, kAlice);
  }
  ASSERT_THAT(user_sets(kAlice, "old", 15), is_granted());
  ASSERT_THAT(user_sets(kAlice, "new", 10), is_granted());
  Cgroup::find(owned("released", kAlice).name())
      .write_tag(R"({"version":1,"period_ns":40000000,"reservation_ns":10000000})");
  start_agent();

  EXPECT_EQ(state_of("/released").origin, "manual");
  EXPECT_THAT(user_unsets(kAlice, "released"), HasSubstr("not yours"));
  EXPECT_THAT(user_sets(kAlice, "third", 6), HasSubstr("user 2001 holds 25%"));

  configure("[users]\nallow = [2001, 'no-such-user']\nmax_per_user = '20%'\n");
  EXPECT_THAT(agent().err(), HasSubstr("warning: /etc/scx_sps.toml:2: `allow`: there is no user"));
  expect_refusal("scx_sps --check-config", 1, "there is no user 'no-such-user'");
  EXPECT_EQ(state_of("/new").state, "");
  EXPECT_EQ(state_of("/old").state, "ok");
  configure("");
  EXPECT_EQ(state_of("/old").state, "");
  EXPECT_EQ(state_of("/released").state, "ok");
}

TEST_F(CountedUsers, LoseTheirTagsWhenTheyAreNoLongerAllowed) {
  configure(kUsersTable);
  ASSERT_THAT(user_sets(kAlice, owned("a", kAlice).name(), 10), is_granted());
  ASSERT_THAT(user_sets(kBob, owned("b", kBob).name(), 10), is_granted());
  configure("[users]\nallow = [2001]\nmax_per_user = '30%'\n");
  EXPECT_EQ(state_of("/a").state, "ok");
  EXPECT_EQ(state_of("/b").state, "");
  EXPECT_EQ(Cgroup::find("b").read_tag(), std::nullopt);
}

TEST_F(CountedUsers, ProtectOnlyTheirOwnProcessesAndWithinTheCeiling) {
  configure(kUsersTable);
  const Process hers = Process::exec({"bash", "-c", "exec env " + as_user(kAlice) + "sleep 1000"});
  ASSERT_TRUE(eventually([&] { return ProcessId::require(hers.pid()).belongs_to(kAlice); }));
  const std::string set =
      fmt::format("spsctl set --pid {} --period 100ms --reservation ", hers.pid());
  expect_refusal(as_user(kBob) + set + "5ms", 1, "does not belong to user 2002");
  expect_refusal(as_user(kAlice) + set + "31ms", 1, "the ceiling for a user is 30%");
  output_of(as_user(kAlice) + set + "30ms");
  EXPECT_THAT(user_sets(kAlice, owned("more", kAlice).name(), 1), HasSubstr("user 2001 holds 30%"));
  expect_refusal(fmt::format("{}spsctl unset --pid {}", as_user(kBob), hers.pid()), 1,
                 "needs root");
  output_of(fmt::format("{}spsctl unset --pid {}", as_user(kAlice), hers.pid()));
  EXPECT_EQ(ask_status().groups, 0);
}

using SystemdUsers = UsersTest;

// The other guests run in a chroot, where the kernel makes no user namespace.
TEST_F(SystemdUsers, AreNotRootInNamespacesOfTheirOwn) {
  configure(kUsersTable);
  owned("alice", kAlice);
  tagged("other", every(100ms, 5ms));

  const std::string contained = "echo $$ >/sys/fs/cgroup/alice/cgroup.procs; " + as_user(kAlice) +
                                "unshare --user --map-root-user --cgroup --mount sh -ec '";
  expect_refusal(contained + "spsctl unset other'", 1, "does not belong to user 2001");
  const std::string in_own_tree = contained +
                                  "mount -t tmpfs none /sys/fs/cgroup; "
                                  "mount -t cgroup2 none /sys/fs/cgroup; "
                                  "spsctl set / --period 100ms --reservation ";
  expect_refusal(in_own_tree + "31ms'", 1, "the ceiling for a user is 30%");
  EXPECT_THAT(output_of(in_own_tree + "30ms'"), testing::StartsWith("/alice: reserved"));
  EXPECT_EQ(state_of("/alice").user, kAlice);
  EXPECT_EQ(state_of("/other").state, "ok");
}

TEST_F(SystemdUsers, RunUsesAScopeOfTheirOwnManagerAndKeepsTheEnvironment) {
  output_of(
      "echo player:x:2001:2001::/tmp:/bin/sh >>/etc/passwd; echo 'player:*:1::::::' >>/etc/shadow; "
      "echo player:x:2001: >>/etc/group");
  configure("[users]\nallow = ['player']\nmax_per_user = '30%'\n");
  const std::string run = as_user(kAlice) + "spsctl run --period 60Hz --reservation 25% -- ";
  EXPECT_THAT(output_of(run + "spsctl list"), testing::ContainsRegex("spsctl\\[[0-9]+\\] +ok "));

  // This process is outside the user's tree, as a login session is, so the system's manager must
  // move the program, and it is asked over D-Bus.
  output_of("systemctl start dbus.socket dbus.service; systemctl start user@2001");
  const std::string odd = "env -i PATH=/dev/shm:/usr/bin 'A=b c' SUDO_UID=7 HOME=/x ";
  EXPECT_EQ(output_of(as_user(kAlice) + odd + "spsctl run --period 1s --reservation 1ms env"),
            output_of(odd + "env"));
  EXPECT_THAT(output_of(run + "spsctl list --json | jq -r '.groups[] | .cgroup + .state'"),
              testing::ContainsRegex("/user@2001.service/app.slice/sps-run-[0-9]+.scopeok"));
  EXPECT_EQ(ask_status().groups, 0);

  // From her login session, through sudo.
  EXPECT_THAT(output_of("systemd-run -q --scope --slice user-2001.slice env SUDO_UID=2001 "
                        "SUDO_GID=2001 spsctl run cat /proc/self/cgroup"),
              testing::ContainsRegex("::/user.slice/user-2001.slice/sps-run-[0-9]+.scope"));
  // The scope that it leaves goes at once.
  EXPECT_THAT(
      output_of(
          run +
          "env XDG_RUNTIME_DIR=/run/user/2001 systemd-run -q --user --scope "
          "--unit own sh -c 'sleep 2; spsctl list --json' | jq -r '.groups[] | .cgroup + .state'"),
      HasSubstr("/own.scopeok"));
  output_of("systemctl stop user@2001 dbus.socket dbus.service");
}

}  // namespace
}  // namespace sps::test
