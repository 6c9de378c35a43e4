// SPDX-License-Identifier: GPL-2.0
#include <linux/capability.h>
#include <sps/maps.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include <array>

#include "agent/config.h"
#include "control/calls.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "kernel/cgroup.h"
#include "kernel/files.h"
#include "kernel/sched_ext.h"

namespace sps {
namespace {

// Each check returns what it found, or throws Error with the cause and the remedy.

std::string check_kernel() {
  require_sched_ext();
  if (read_file("/sys/kernel/security/lockdown").value_or("").find("[confidentiality]") !=
      std::string::npos) {
    fail("lockdown keeps BPF from reading kernel memory: boot with lockdown=integrity");
  }
  utsname kernel{};
  uname(&kernel);
  return fmt::format("{} has sched_ext and BTF", kernel.release);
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
    fail("there can be {}, and the limit is {}: boot with nr_cpus={}", possible_cpu_count(),
         SPS_MAX_CPUS, SPS_MAX_CPUS);
  }
  return fmt::format("{} online, of {} possible", online_cpus().size(), possible_cpu_count());
}

std::string check_privileges() {
  if (geteuid() != 0) {
    return "you can look; loading and tagging need sudo";
  }
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
  syscall(SYS_capget, &header, sets.data());
  if ((sets[CAP_TO_INDEX(CAP_SYS_ADMIN)].effective & CAP_TO_MASK(CAP_SYS_ADMIN)) == 0) {
    fail("root lacks CAP_SYS_ADMIN, as in a container: run scx_sps on the host");
  }
  return "root";
}

std::string check_config() {
  if (access(kDefaultConfigPath, R_OK) != 0) {
    return errno == ENOENT
               ? fmt::format("there is no {}, so the defaults apply", kDefaultConfigPath)
               : fmt::format("only root can check {}", kDefaultConfigPath);
  }
  return fmt::format("{} is good: rules {}", kDefaultConfigPath,
                     load_config(kDefaultConfigPath).rules.size());
}

std::string check_scheduler() {
  const std::optional<std::string> name = loaded_scheduler();
  if (!name) {
    return "no sched_ext scheduler is in the way";
  }
  if (*name != kSchedulerName) {
    fail("'{}' is loaded: stop it first, for example with `systemctl stop scx`", *name);
  }
  const AgentState agent = ask_status();
  return fmt::format("scx_sps {} is running: policy {}, groups {}", agent.version, agent.policy,
                     agent.groups);
}

struct Check {
  const char* subject;
  std::string (*run)();
};

constexpr auto kChecks = std::to_array<Check>({{"kernel", check_kernel},
                                               {"cgroups", check_cgroups},
                                               {"CPUs", check_cpus},
                                               {"privileges", check_privileges},
                                               {"configuration", check_config},
                                               {"scheduler", check_scheduler}});

}  // namespace

bool doctor() {
  Rows rows;
  bool fit = true;
  for (const auto& [subject, run] : kChecks) {
    try {
      rows.push_back({"ok", subject, run()});
    } catch (const Error& error) {
      rows.push_back({"FAIL", subject, error.what()});
      fit = false;
    }
  }
  fmt::print("{}\n", format_table(rows, 3));
  if (!fit) {
    fmt::print("This machine cannot run scx_sps as it is: see each FAIL above.\n");
  } else if (loaded_scheduler()) {
    fmt::print("This machine is running scx_sps.\n{}", format_notes(ask_list()));
  } else {
    fmt::print(
        "This machine can run scx_sps: start it with `sudo systemctl start scx_sps`, or `sudo "
        "scx_sps`.\n");
  }
  return fit;
}

}  // namespace sps
