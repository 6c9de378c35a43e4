// SPDX-License-Identifier: GPL-2.0
// Rules, systemd and containers.
#include <csignal>

#include "kernel/commands.h"

namespace sps::test {
namespace {

using testing::ContainsRegex;

constexpr const char* kConfig = "/tmp/scx_sps.toml";

std::string rule(const std::string& selector, const std::string& reservation) {
  return fmt::format("[[rule]]\n{}\nperiod = '40ms'\nreservation = '{}'\n", selector, reservation);
}

class Configured : public KernelTest {
 protected:
  void start_with(const std::string& config) {
    save(kConfig, config);
    start_agent({"--config", kConfig});
  }

  // Returns what the agent logs, up to `last_words`.
  std::string reload(const std::string& config, const std::string& last_words) {
    const std::size_t before = agent().err().size();
    save(kConfig, config);
    agent().signal(SIGHUP);
    EXPECT_TRUE(eventually([&] {
      return agent().err().find(last_words, before) != std::string::npos;
    })) << agent().err();
    return agent().err().substr(before);
  }
};

class CountedRules : public Configured {};

TEST_F(CountedRules, TagCgroupsAsTheyAppearAndFollowReloads) {
  const std::string cameras = "cgroup = '/cameras/*/decode'";
  start_with(rule(cameras, "16ms"));

  const std::string wakeups = fmt::format("grep ^voluntary /proc/{}/status", agent().pid());
  sleep_for(200ms);
  const std::string at_rest = output_of(wakeups);
  sleep_for(30s);
  EXPECT_EQ(output_of(wakeups), at_rest);
  EXPECT_EQ(output_of("awk '$4 == \"0A\"' /proc/net/tcp"), "");

  cgroup("cameras");
  for (const std::string camera : {"cameras/a", "cameras/b", "cameras/c"}) {
    cgroup(camera);
    cgroup(camera + "/decode");
  }
  EXPECT_TRUE(comes_to_have("/cameras/b/decode", 16ms));
  EXPECT_TRUE(eventually([] { return ask_list().refused.size() == 1; }));
  EXPECT_THAT(output_of("spsctl list"),
              HasSubstr("/cameras/c/decode: the rule on line 1 is waiting"));
  tag("cameras/a/decode", every(40ms, 1ms));
  EXPECT_TRUE(comes_to_have("/cameras/c/decode", 16ms));

  EXPECT_THAT(reload(rule(cameras, "2"), "stays in force"),
              HasSubstr("scx_sps.toml:4: `reservation`: '2' has no unit"));
  expect_refusal(fmt::format("scx_sps --check-config --config {}", kConfig), 1, "scx_sps.toml:4:");
  output_of("rmdir /sys/fs/cgroup/cameras/b/decode; mkdir /sys/fs/cgroup/cameras/b/decode");
  EXPECT_TRUE(comes_to_have("/cameras/b/decode", 16ms));

  reload("metrics = 9464\n" + rule("cgroup = 'cameras/[ab]/*'", "auto"), "reloaded");
  EXPECT_EQ(state_of("/cameras/a/decode").reservation.time, 1ms);
  EXPECT_TRUE(state_of("/cameras/b/decode").automatic);
  EXPECT_EQ(state_of("/cameras/c/decode").cgroup, "");

  // The scheduler is loaded anew, and finds in the stored tags which came from rules.
  reload("policy = 'gps'\n" + rule("cgroup = 'cameras/c/*'", "5%"), "ready");
  EXPECT_EQ(ask_status().policy, "gps");
  EXPECT_EQ(state_of("/cameras/a/decode").origin, "manual");
  EXPECT_EQ(state_of("/cameras/b/decode").cgroup, "");
  EXPECT_EQ(state_of("/cameras/c/decode").reservation.time, 2ms);
}

class SmpRules : public Configured {};

TEST_F(SmpRules, AWaitingRuleIsTriedAgainWhenItsCpusetWidens) {
  enable_controller("cpuset");
  const ScratchCgroup& group = cgroup("narrow");
  group.write("cpuset.cpus", "0");
  start_with(rule("cgroup = 'narrow'", "60ms"));
  EXPECT_EQ(ask_list().refused.size(), 1);
  group.write("cpuset.cpus", "0-1");
  EXPECT_TRUE(eventually([&] { return state_of(group).state == "ok"; }, 20s));
}

class SystemdContainers : public Configured {
 protected:
  // The command that starts a container, which sleeps.
  static std::string crun(const std::string& name, const std::string& annotations) {
    output_of(fmt::format(
        R"sh(mkdir -p /run/{0}/rootfs/dev; cd /run/{0}; cp "$(command -v busybox)" rootfs/sleep
           jq --arg spsctl "$(command -v spsctl)" '{{
             ociVersion: "1.0.2", root: {{path: "rootfs"}},
             annotations: {{"run.oci.hooks.stderr": "/run/{0}/hook.log", {2}}},
             process: {{args: ["/sleep", "1000"], cwd: "/"}},
             mounts: [{{destination: "/proc", type: "proc"}}],
             linux: {{cgroupsPath: "/{0}", namespaces: [{{type: ("pid", "mount", "cgroup")}}]}},
             hooks: {{(.stages[]): [.hook | .path = $spsctl]}}}}' {1} >config.json)sh",
        name, build_path("stage/usr/local/share/containers/oci/hooks.d/scx_sps.json"),
        annotations));
    return fmt::format(
        "crun run --no-pivot --detach --bundle /run/{0} {0} 2>>/run/{0}/log || ! cat /run/{0}/*log "
        ">&2",
        name);
  }

  void TearDown() override {
    shell("crun list -q | xargs -rn1 crun delete --force");
    Configured::TearDown();
  }
};

TEST_F(SystemdContainers, AnnotationsBecomeTagsUpToTheCeiling) {
  start_with("");
  const std::string first = crun("first", R"("sps.period": "25fps", "sps.reservation": "10ms")");
  expect_refusal(first, 1, "containers may not reserve");

  reload("[containers]\nmax_reservation = '25%'\nmax_total = '40%'", "reloaded");
  output_of(first);
  EXPECT_EQ(state_of("/first").reservation, every(40ms, 10ms));
  EXPECT_EQ(state_of("/first").origin, "container");

  expect_refusal(
      crun("short", R"("sps.period": "40ms", "sps.deadline": "10ms", "sps.reservation": "4ms")"), 1,
      "the ceiling for a container is 25%");
  expect_refusal(crun("auto", R"("sps.period": "40ms", "sps.reservation": "auto")"), 1,
                 "the ceiling for a container is 25%");
  expect_refusal(crun("bad", R"("sps.period": "40", "sps.reservation": "1ms")"), 1,
                 "sps.period: '40' has no unit");
  const std::string second = crun("second", R"("sps.period": "1s", "sps.reservation": "20%")");
  expect_refusal(second, 1, "other containers hold 25% of the 40%");
  output_of(crun("plain", ""));
  EXPECT_EQ(ask_status().groups, 1);

  EXPECT_THAT(output_of("journalctl -t spsctl"), HasSubstr("other containers hold 25%"));

  output_of("crun delete --force first; " + second);
  EXPECT_EQ(state_of("/second").reservation, every(1s, 200ms));
  EXPECT_EQ(ask_status().groups, 1);
}

class SystemdService : public KernelTest {};

TEST_F(SystemdService, KeepsItsReservationThroughRestartsOfItselfAndOfTheAgent) {
  output_of(fmt::format("cp -r {}/. /", build_path("stage")));
  save("/etc/systemd/system/player.service",
       "[Service]\nExecStart=/bin/sh -c 'while sleep 0.04; do :; "
       "done'\nDelegate=yes\nUser=nobody\n");
  save("/etc/scx_sps.toml", "metrics = 9464\n" + rule("unit = 'player'", "10ms"));
  // No waiting: the unit is started only once the agent is ready.
  output_of(
      "systemctl daemon-reload; systemctl start scx_sps; spsctl status; systemctl start player");
  const std::string player = "/system.slice/player.service";
  EXPECT_TRUE(comes_to_have(player, 10ms));
  EXPECT_TRUE(eventually([&] { return state_of(player).jobs > 5; }));

  // What a user names so in a delegated tree is no unit.
  output_of(fmt::format("mkdir /sys/fs/cgroup{}/player.service", player));
  EXPECT_EQ(ask_status().groups, 1);

  const std::uint64_t first_cgroup = state_of(player).cgroup_id;
  output_of("systemctl restart player");
  EXPECT_TRUE(comes_to_have(player, 10ms));
  EXPECT_NE(state_of(player).cgroup_id, first_cgroup);

  const int first_agent = ask_status().pid;
  output_of("systemctl restart scx_sps");
  EXPECT_NE(ask_status().pid, first_agent);
  EXPECT_EQ(state_of(player).reservation.time, 10ms);
  EXPECT_THAT(output_of("curl -sS --noproxy '*' 127.0.0.1:9464/metrics"), HasSubstr(player));

  save("/etc/scx_sps.toml", "[[rule]");
  EXPECT_NE(shell("systemctl reload scx_sps").status, 0);
  save("/etc/scx_sps.toml", rule("unit = 'pl*.service'", "5ms"));
  output_of("systemctl reload scx_sps");
  EXPECT_TRUE(comes_to_have(player, 5ms));

  EXPECT_THAT(
      output_of("spsctl run --period 40ms --reservation 7ms -- sh -c 'sleep 1000 & spsctl list; "
                "cat /proc/self/cgroup'"),
      ContainsRegex(
          "sh\\[[0-9]+\\] +ok +25 Hz +40ms +40ms +7ms.*/system.slice/sps-run-[0-9]+.scope"));
  EXPECT_EQ(ask_status().groups, 2);
  output_of("systemctl stop 'sps-run-*.scope'");
  EXPECT_TRUE(eventually([] { return ask_status().groups == 1; }));
  EXPECT_THAT(output_of("spsctl doctor"), HasSubstr("This machine is running scx_sps"));

  output_of("systemctl stop player scx_sps");
  EXPECT_EQ(output_of("systemctl show --value -p Result scx_sps"), "success");
  EXPECT_EQ(read_file("/sys/kernel/sched_ext/state"), "disabled");
  EXPECT_THAT(output_of("spsctl doctor"), HasSubstr("This machine can run scx_sps"));
  const Outcome bare = shell("unshare -m sh -c 'mount -t tmpfs none /sys/kernel; spsctl doctor'");
  EXPECT_EQ(bare.status, 1);
  EXPECT_THAT(bare.out, ContainsRegex("FAIL +kernel .*CONFIG_SCHED_CLASS_EXT=y"));
}

}  // namespace
}  // namespace sps::test
