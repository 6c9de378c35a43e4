// SPDX-License-Identifier: GPL-2.0
// spsctl doctor says yes just where the agent starts, and both give the same cause.
#include <sys/utsname.h>

#include "kernel/checks.h"
#include "kernel/commands.h"
#include "kernel/sched_ext.h"

namespace sps::test {
namespace {

class DoctorTest : public KernelTest {
 protected:
  // Returns the doctor's report.
  std::string expect_both_accept() {
    std::string report = output_of("spsctl doctor");
    EXPECT_THAT(report, HasSubstr("This machine can run scx_sps"));
    start_agent();
    EXPECT_THAT(output_of("spsctl doctor"), HasSubstr("This machine is running scx_sps"));
    return report;
  }

  // `launcher` is the start of a command, which ends with the program that it runs.
  static void expect_both_refuse(const std::string& cause, const std::string& launcher = "") {
    const Outcome agent = shell(launcher + " scx_sps");
    EXPECT_EQ(agent.status, 1);
    const std::size_t start = agent.err.find("error: ");
    ASSERT_NE(start, std::string::npos) << agent.err;
    const std::string reason = agent.err.substr(start + std::strlen("error: "));
    EXPECT_THAT(reason, HasSubstr(cause));

    const Outcome doctor = shell(launcher + " spsctl doctor");
    EXPECT_EQ(doctor.status, 1);
    EXPECT_THAT(doctor.out, HasSubstr(reason));
  }

  static std::string after_mounting(const std::string& arguments) {
    return fmt::format(R"(unshare -m sh -c 'mount {} && exec "$@"' -)", arguments);
  }

  static Outcome load_other_scheduler() {
    return run({build_path("tests/bin/bpftool"), "struct_ops", "register",
                build_path("tests/other.bpf.o"), "/sys/fs/bpf"});
  }
};

using CountedDoctor = DoctorTest;

TEST_F(CountedDoctor, SaysYesWhereTheAgentStartsAndRemarksOnTheKernel) {
  const std::string report = expect_both_accept();
  utsname kernel{};
  uname(&kernel);
  EXPECT_EQ(report.find("the shortest period is 2ms") != std::string::npos, is_preempt_rt());

  const Finding hotplug = check_hotplug(kernel.release);
  const bool warns = hotplug.verdict == Finding::Verdict::kWarning;
  EXPECT_THAT(report, testing::ContainsRegex(warns ? "WARN +hotplug .* hang" : "ok +hotplug"));
  EXPECT_EQ(agent().err().find(hotplug.text) != std::string::npos, warns);
}

TEST_F(CountedDoctor, SaysNoWhileAnotherSchedulerIsLoaded) {
  const Outcome loading = load_other_scheduler();
  ASSERT_EQ(loaded_scheduler(), "other") << loading.err;
  expect_both_refuse("another sched_ext scheduler, 'other', is loaded: stop it first");

  std::filesystem::remove("/sys/fs/bpf/other");
  ASSERT_TRUE(eventually([] { return !loaded_scheduler(); }));
  expect_both_accept();
}

TEST_F(CountedDoctor, SaysNoInAContainer) {
  expect_both_refuse("is read-only", after_mounting("-o remount,bind,ro /sys/fs/cgroup"));
  expect_both_refuse("lacks CAP_SYS_ADMIN", "setpriv --bounding-set -sys_admin");
  if (shell("unshare -r true").status == 0) {
    expect_both_refuse("user namespace", "unshare -r");
  }
}

TEST_F(CountedDoctor, SaysNoWithoutTheBpfCompiler) {
  const std::string setting = "/proc/sys/net/core/bpf_jit_enable";
  if (shell("echo 0 >" + setting).status != 0) {
    expect_both_accept();  // this kernel's is always on
    return;
  }
  expect_both_refuse("bpf_jit_enable=1");
  write_file(setting, "1");
}

// Its guest has isolcpus=1.
using IsolatedDoctor = DoctorTest;

TEST_F(IsolatedDoctor, SaysNoAsTheKernelDoes) {
  expect_both_refuse("isolcpus= isolates CPU 1");
  EXPECT_NE(load_other_scheduler().status, 0);

  EXPECT_THAT(output_of("dmesg"), HasSubstr("Not compatible with \"isolcpus=\""));
  SetUp();  // skips that complaint in the kernel's log
}

// Its guest has isolcpus=managed_irq,1, and no other use for the cpu controller.
using TicklessDoctor = DoctorTest;

TEST_F(TicklessDoctor, AcceptsIsolationFromInterruptsAndWarnsOfCgroupV1) {
  ASSERT_THAT(read_file("/proc/cmdline").value_or(""), HasSubstr("isolcpus=managed_irq,1"));
  EXPECT_THAT(output_of("spsctl doctor"), testing::Not(HasSubstr("cgroup v1")));
  output_of("mkdir /run/cpu; mount -t cgroup -o cpu none /run/cpu");
  EXPECT_THAT(expect_both_accept(), testing::ContainsRegex("WARN +cgroups +the cpu controller"));
  EXPECT_THAT(agent().err(), HasSubstr("warning: the cpu controller is on cgroup v1"));
}

}  // namespace
}  // namespace sps::test
