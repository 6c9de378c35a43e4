// SPDX-License-Identifier: GPL-2.0
// Living with the rest of a system: its service manager, its namespaces and its packages.
#include <sys/mount.h>

#include <csignal>

#include "control/client.h"
#include "control/socket.h"
#include "kernel/cgroup.h"
#include "kernel/commands.h"

namespace sps::test {
namespace {

class CountedHost : public KernelTest {
 protected:
  // The start of a command that runs a program as a container in `home` would, with a mount of the
  // tree of its own or with the host's.
  static std::string contained(const ScratchCgroup& home, bool own_mount = true) {
    return fmt::format(
        R"(echo $$ >{}/cgroup.procs; exec unshare -Cm sh -ec '{} exec "$@"' - )", home.path(),
        own_mount ? "umount /sys/fs/cgroup; mount -t cgroup2 none /sys/fs/cgroup;" : "");
  }
};

TEST_F(CountedHost, AClientInACgroupNamespaceMeansItsOwnCgroups) {
  start_agent();
  const ScratchCgroup& namesake = cgroup("app");
  const std::string spsctl = contained(cgroup("box")) + "spsctl ";
  const ScratchCgroup& app = cgroup("box/app");
  const std::string terms = " --period 40ms --reservation 10ms";

  EXPECT_THAT(output_of(spsctl + "set /app" + terms), testing::StartsWith("/box/app: reserved"));
  EXPECT_EQ(state_of(namesake).state, "");
  spawn(app, [] { run_periodically(40ms, [] { return 1ms; }); });
  for (const char* name : {"/app", "/"}) {
    output_of(fmt::format("{}record {} --duration 1s --csv /run/jobs.csv", spsctl, name));
    EXPECT_THAT(read_file("/run/jobs.csv").value_or(""), HasSubstr("\n/box/app,"));
  }
  expect_refusal(spsctl + "suggest app", 1, "/box/app is tagged already");
  EXPECT_EQ(output_of(spsctl + "unset app"), "/box/app: no longer tagged");
  EXPECT_THAT(output_of(spsctl + "run" + terms + " -- spsctl list --json"),
              HasSubstr("/box/sps-run-"));

  // A request without an id is in the agent's terms.
  tag("app", every(40ms, 10ms));
  EXPECT_EQ(state_of(namesake).state, "ok");
  EXPECT_THROW(ask_agent({{"command", "unset"}, {"cgroup", "app"}, {"cgroup_id", "1"}}), Error);
  EXPECT_EQ(state_of(namesake).state, "ok");
}

TEST_F(CountedHost, TheHookFindsItsContainerInATreeFromAnotherNamespace) {
  save("/run/ceiling.toml", "[containers]\nmax_reservation = '25%'\nmax_total = '50%'\n");
  start_agent({"--config", "/run/ceiling.toml"});
  cgroup("app");
  const ScratchCgroup& box = cgroup("box");
  const ScratchCgroup& app = cgroup("box/app");
  const Json state{{"pid", start_hogs(app, 1).front()->pid()},
                   {"annotations", {{"sps.period", "40ms"}, {"sps.reservation", "4ms"}}}};
  save("/run/state.json", state.dump());
  output_of(contained(box, false) + "spsctl oci-hook </run/state.json");
  EXPECT_EQ(state_of(app).state, "ok");
  EXPECT_EQ(ask_status().groups, 1);
}

TEST_F(CountedHost, AnAgentInACgroupNamespaceTagsNoNamesake) {
  cgroup("app");
  const ScratchCgroup& box = cgroup("box");
  const ScratchCgroup& app = cgroup("box/app");
  const RunningScheduler contained_agent({"bash", "-c", contained(box) + "scx_sps"});
  ASSERT_TRUE(eventually([] { return shell("spsctl status").status == 0; }));

  const std::string set = "spsctl set --period 40ms --reservation 10ms ";
  expect_refusal(set + "/app", 1, "outside the agent's cgroup namespace");
  output_of(set + "/box/app");
  EXPECT_EQ(state_of("/app").cgroup_id, Cgroup::find(app.name()).id());
}

TEST_F(CountedHost, TheAgentIsNotReadyUntilTheKernelHasEnabledTheScheduler) {
  const Fd manager(socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  ASSERT_EQ(bind(manager.get(), SocketAddress("/run/notify").get(), SocketAddress::kSize), 0);
  const auto notified = [&] {
    std::string message(64, '\0');
    return recv(manager.get(), message.data(), message.size(), 0) > 0 &&
           message.starts_with("READY=1");
  };
  // The kernel does not enable a scheduler that has missed a hotplug.
  const char* const hotplugs = "/sys/kernel/sched_ext/hotplug_seq";
  save("/run/hotplugs", "1000000");
  ASSERT_EQ(mount("/run/hotplugs", hotplugs, nullptr, MS_BIND, nullptr), 0);
  Process agent = Process::exec({"env", "NOTIFY_SOCKET=/run/notify", "scx_sps"});
  EXPECT_TRUE(eventually([&] { return agent.err().find("ejected") != std::string::npos; }, 10min));
  EXPECT_FALSE(notified());
  EXPECT_THAT(agent.err(), testing::Not(HasSubstr("ready")));

  umount2(hotplugs, MNT_DETACH);
  EXPECT_TRUE(eventually(notified, 10min)) << agent.err();
  EXPECT_EQ(read_file("/sys/kernel/sched_ext/state"), "enabled");
  agent.signal(SIGTERM);
  EXPECT_EQ(agent.wait(), 0);
}

TEST_F(CountedHost, OnAnotherDistributionMakeListsAllThatIsMissingAndBuildsNothing) {
  const Outcome make = shell(
      "echo ID=other >/run/os-release; unshare -m sh -ec 'mount --bind /run/os-release "
      "/etc/os-release; mount -t tmpfs none /usr/include/fmt; "
      "env -u MAKEFLAGS make BUILD=/run/build BPF_CC=clang-0 CHART_JS=/run/chart.js demo'");
  EXPECT_NE(make.status, 0);
  EXPECT_THAT(make.err,
              testing::ContainsRegex("error: these packages are missing.*the program clang-0\n"
                                     ".*fmt/core.h\n.*/run/chart.js"));
  EXPECT_THAT(make.err, testing::Not(testing::ContainsRegex("g\\+\\+|qemu|systemd|error.*error")));
  EXPECT_FALSE(std::filesystem::exists("/run/build"));
}

using SystemdHost = KernelTest;

TEST_F(SystemdHost, TheServiceOutlivesAStartOfScxLoader) {
  output_of(fmt::format("cp -r {}/. /", build_path("stage")));
  save("/etc/systemd/system/scx_loader.service", "[Service]\nExecStart=/bin/sleep 1000\n");
  output_of("systemctl daemon-reload; systemctl start scx_sps; systemctl start scx_loader");
  EXPECT_EQ(shell("systemctl is-active scx_sps").out, "active");
  output_of("systemctl stop scx_sps scx_loader");
}

TEST_F(SystemdHost, RunGoesOnWhenOneProcessIsKilledForLackOfMemory) {
  start_agent();
  save("/run/program", R"(
      systemctl set-property --runtime sps-run-$$.scope MemoryMax=32M
      tail /dev/zero
      echo $? $(systemctl show --value -p OOMPolicy -p ActiveState sps-run-$$.scope | sort)
      sleep 1)");
  EXPECT_EQ(output_of("spsctl run --period 40ms --reservation 10ms -- sh /run/program"),
            "137 active continue");
  SetUp();  // skips the report of the kill in the kernel's log
}

}  // namespace
}  // namespace sps::test
