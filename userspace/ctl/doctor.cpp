// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include <utility>

#include "control/calls.h"
#include "control/config.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "kernel/checks.h"
#include "kernel/sched_ext.h"

namespace sps {
namespace {

std::string check_config() {
  if (access(kDefaultConfigPath, R_OK) != 0 && errno != ENOENT) {
    return fmt::format("only root can check {}", kDefaultConfigPath);
  }
  const Config config = load_config(kDefaultConfigPath);
  return describe_config(config.files, config.rules.size());
}

std::string check_scheduler() {
  const std::optional<std::string> name = loaded_scheduler();
  if (!name) {
    return "no sched_ext scheduler is in the way";
  }
  if (*name != kSchedulerName) {
    fail_for_scheduler(*name);
  }
  const AgentState agent = ask_status();
  return fmt::format("scx_sps {} is running: policy {}, groups {}", agent.version, agent.policy,
                     agent.groups);
}

// Turns the degraded groups into warnings, and returns the notes on all others.
std::string check_groups(std::vector<Finding>& findings) {
  GroupList list = ask_list();
  for (GroupState& group : list.groups) {
    if (group.state == "degraded") {
      findings.push_back({Finding::Verdict::kWarning, "group",
                          fmt::format("{}: {}", group.name(), std::exchange(group.note, ""))});
    }
  }
  return format_notes(list);
}

const char* label_of(Finding::Verdict verdict) {
  return verdict == Finding::Verdict::kOk        ? "ok"
         : verdict == Finding::Verdict::kWarning ? "WARN"
                                                 : "FAIL";
}

}  // namespace

bool doctor() {
  std::vector<Finding> findings = check_machine();
  findings.push_back(run_check("configuration", check_config));
  findings.push_back(run_check("scheduler", check_scheduler));
  const bool running = findings.back().verdict == Finding::Verdict::kOk && loaded_scheduler();
  const std::string notes = running ? check_groups(findings) : "";

  Rows rows;
  bool fit = true;
  for (const auto& [verdict, subject, text] : findings) {
    rows.push_back({label_of(verdict), subject, text});
    fit = fit && verdict != Finding::Verdict::kFailure;
  }
  fmt::print("{}\n", format_table(rows, 3));
  if (!fit) {
    fmt::print("This machine cannot run scx_sps as it is: see each FAIL above.\n");
  } else if (running) {
    fmt::print("This machine is running scx_sps.\n{}", notes);
  } else {
    fmt::print(
        "This machine can run scx_sps: start it with `sudo systemctl start scx_sps`, or `sudo "
        "scx_sps`.\n");
  }
  return fit;
}

}  // namespace sps
