// SPDX-License-Identifier: GPL-2.0
#include "kernel/checks.h"

#include <linux/capability.h>
#include <sps/maps.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "kernel/cgroup.h"
#include "kernel/files.h"
#include "kernel/governor.h"
#include "kernel/sched_ext.h"
#include "kernel/topology.h"
#include "model/error.h"

namespace sps {
namespace {

using Verdict = Finding::Verdict;

// A series, and its third number.
struct Release {
  std::pair<int, int> series;
  int patch = 0;
};

// Neither BTF nor sysfs shows the fix for the hang at a hotplug, so these come from the sources:
// of each series, the earliest release that is known to have it, and the latest known to lack it.
constexpr auto kHotplugFixedFrom =
    std::to_array<Release>({{{6, 12}, 121}, {{7, 2}, 12}, {{7, 3}, 4}});
constexpr auto kHotplugHangsUpTo = std::to_array<Release>({{{6, 18}, 15}, {{7, 1}, 13}});

constexpr Release kSiblingOrderRightFrom{{7, 3}, 8};

Release parse_release(const std::string& text) {
  Release release;
  std::istringstream numbers(text);
  numbers >> release.series.first;
  for (int* number : {&release.series.second, &release.patch}) {
    if (numbers.get() != '.' || !(numbers >> *number)) {
      break;
    }
  }
  return release;
}

std::string check_kernel(const utsname& kernel) {
  require_sched_ext();
  if (read_file("/sys/kernel/security/lockdown").value_or("").find("[confidentiality]") !=
      std::string::npos) {
    fail("lockdown keeps BPF from reading kernel memory: boot with lockdown=integrity");
  }
  if (read_file("/proc/sys/net/core/bpf_jit_enable") == "0") {
    fail(
        "a scheduler needs the BPF compiler, which is off: run `sysctl net.core.bpf_jit_enable=1`");
  }
  return fmt::format("{} has sched_ext and BTF", kernel.release);
}

std::string check_preempt_rt() {
  if (access("/proc/sys/kernel/perf_event_paranoid", F_OK) != 0) {
    fail(
        "on PREEMPT_RT the scheduler is timed by perf events, which this kernel lacks: boot one "
        "with CONFIG_PERF_EVENTS=y");
  }
  return "perf events stand in for BPF timers, and the shortest period is 2ms. A real-time task "
         "that keeps ktimers from running for 30s gets any sched_ext scheduler ejected";
}

std::string check_cgroups() {
  struct statvfs mount {};
  if (statvfs(cgroup_root().c_str(), &mount) == 0 && (mount.f_flag & ST_RDONLY) != 0) {
    fail("{} is read-only, as in a container: run scx_sps on the host", cgroup_root());
  }
  return fmt::format("v2 is mounted at {}", cgroup_root());
}

std::string check_cpus() {
  if (possible_cpu_count() > SPS_MAX_CPUS) {
    fail("this machine can have {} CPUs, and the limit is {}: boot with nr_cpus={}",
         possible_cpu_count(), SPS_MAX_CPUS, SPS_MAX_CPUS);
  }
  // This lists just what the kernel objects to: not nohz, managed_irq or a cpuset's partition.
  const CpuSet isolated =
      parse_cpu_list(read_file("/sys/devices/system/cpu/isolated").value_or(""));
  if (!isolated.empty()) {
    fail(
        "isolcpus= isolates CPU {0}, and the kernel then refuses every sched_ext scheduler: boot "
        "without it, or with isolcpus=managed_irq,{0}, and keep tasks off with a cpuset",
        format_cpu_list(isolated));
  }
  return fmt::format("{} online, of {} possible", online_cpus().size(), possible_cpu_count());
}

std::string check_privileges() {
  if (geteuid() != 0) {
    return "you can look; loading and tagging need sudo";
  }
  // Only the first user namespace maps every id.
  if (!read_file("/proc/self/uid_map").value_or("4294967295").ends_with("4294967295")) {
    fail("this is the root of a user namespace, as in a container: run scx_sps on the host");
  }
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
  syscall(SYS_capget, &header, sets.data());
  if ((sets[CAP_TO_INDEX(CAP_SYS_ADMIN)].effective & CAP_TO_MASK(CAP_SYS_ADMIN)) == 0) {
    fail("root lacks CAP_SYS_ADMIN, as in a container: run scx_sps on the host");
  }
  return "root";
}

bool is_on_v1(const std::string& memberships, const std::string& controller) {
  std::istringstream lines(memberships);
  // "HIERARCHY:CONTROLLER,CONTROLLER:PATH". That of v2 names no controllers.
  for (std::string line; std::getline(lines, line);) {
    const std::size_t start = line.find(':') + 1;
    const std::string controllers = line.substr(start, line.find(':', start) - start);
    if (("," + controllers + ",").find("," + controller + ",") != std::string::npos) {
      return true;
    }
  }
  return false;
}

}  // namespace

Finding run_check(const std::string& subject, const std::function<std::string()>& check) {
  try {
    return {Verdict::kOk, subject, check()};
  } catch (const Error& error) {
    return {Verdict::kFailure, subject, error.what()};
  }
}

std::vector<Finding> check_machine() {
  utsname kernel{};
  uname(&kernel);
  std::vector findings{run_check("kernel", [&] { return check_kernel(kernel); })};
  if (findings.front().verdict == Verdict::kOk) {
    if (is_preempt_rt()) {
      findings.push_back(run_check("PREEMPT_RT", check_preempt_rt));
    }
    findings.push_back(check_hotplug(kernel.release));
  }
  findings.push_back(run_check("cgroups", check_cgroups));
  std::ranges::move(check_cgroup_v1(read_file("/proc/self/cgroup").value_or("")),
                    std::back_inserter(findings));
  findings.push_back(run_check("CPUs", check_cpus));
  if (auto governor = check_governor()) {
    findings.push_back(std::move(*governor));
  }
  findings.push_back(run_check("privileges", check_privileges));
  return findings;
}

void fail_for_scheduler(const std::string& name) {
  fail(
      "another sched_ext scheduler, '{}', is loaded: stop it first, for example with "
      "`systemctl stop scx scx_loader`",
      name);
}

Finding check_hotplug(const std::string& release) {
  const Release ours = parse_release(release);
  const auto has_fix = [&](const Release& from) {
    return ours.series == from.series && ours.patch >= from.patch;
  };
  const auto lacks_fix = [&](const Release& last) {
    return ours.series == last.series && ours.patch <= last.patch;
  };
  if (ours.series > kHotplugFixedFrom.back().series ||
      std::ranges::any_of(kHotplugFixedFrom, has_fix)) {
    return {Verdict::kOk, "hotplug", "this kernel can take CPUs offline under sched_ext"};
  }
  return {Verdict::kWarning, "hotplug",
          fmt::format("this kernel {} hang when a CPU goes offline under any sched_ext scheduler: "
                      "stop scx_sps before you turn off a CPU or SMT, or boot 7.3.4 or later",
                      std::ranges::any_of(kHotplugHangsUpTo, lacks_fix) ? "can" : "may")};
}

bool lets_us_order_siblings(const std::string& release) {
  const Release ours = parse_release(release);
  return std::pair(ours.series, ours.patch) >=
         std::pair(kSiblingOrderRightFrom.series, kSiblingOrderRightFrom.patch);
}

std::vector<Finding> check_cgroup_v1(const std::string& memberships) {
  std::vector<Finding> findings;
  const auto warn = [&](const std::string& controller, const char* consequence) {
    if (is_on_v1(memberships, controller)) {
      findings.push_back({Verdict::kWarning, "cgroups",
                          fmt::format("the {} controller is on cgroup v1, so {}: boot with "
                                      "systemd.unified_cgroup_hierarchy=1 to move it to v2",
                                      controller, consequence)});
    }
  };
  warn("cpu", "its quotas and shares are enforced, but spsctl cannot tell which groups they limit");
  warn("cpuset", "a group's CPUs are known only once it has threads, and it may have to move then");
  return findings;
}

}  // namespace sps
