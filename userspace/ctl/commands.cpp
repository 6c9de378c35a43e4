// SPDX-License-Identifier: GPL-2.0
#include "ctl/commands.h"

#include <pwd.h>
#include <unistd.h>

#include <cstring>

#include "control/calls.h"
#include "ctl/print.h"

namespace sps {

void set_tag(const Target& target, const Request& request) {
  const GroupState group = ask_set(target, request);
  fmt::print("{}: reserved {}{}\n", printable(group.name()), printable(describe(request)),
             group.cpus.empty() ? "" : " on CPU " + format_homes(group));
  warn_of_note(group);
}

void unset_tag(const Target& target) {
  fmt::print("{}: no longer tagged\n", printable(ask_unset(target)));
}

void print_lines_for_ceiling() {
  const passwd* user = getpwuid(geteuid());
  const std::string name = user != nullptr ? user->pw_name : "";
  const bool plain =
      !name.empty() && printable(name) == name && name.find_first_of("\"\\") == std::string::npos;
  fmt::print(stderr,
             "\n[users]\nallow = [\"{}\"]\nmax_per_user = \"50%\"\n\n"
             "Then `sudo systemctl reload scx_sps` applies it.\n",
             plain ? name : std::to_string(geteuid()));
}

void print_list(bool as_json) {
  if (as_json) {
    fmt::print("{}\n", ask_as_json("list"));
    return;
  }
  const GroupList list = ask_list();
  Rows rows{{"PROGRAM", "STATE", "RATE", "PERIOD", "DEADLINE", "RESERVATION", "CPU", "JOBS",
             "MISSES", "OVERRUNS", "USED", "LOST"}};
  for (const GroupState& group : list.groups) {
    for (const Line& line : lines_of(group)) {
      const LoopState& loop = line.figures;
      rows.push_back({line.name, group.state, line.rate, line.period, line.deadline,
                      line.reservation, format_homes(loop), std::to_string(loop.jobs),
                      format_misses(loop), std::to_string(loop.overruns),
                      format_duration(loop.used), format_duration(loop.lost)});
    }
  }
  fmt::print("{}{}", list.groups.empty() ? kNoGroups : format_table(rows, 2), format_notes(list));

  Rows limits{{"CGROUP", "CPU.MAX", "THROTTLES", "THROTTLED"}};
  for (const LimitState& limit : list.limits) {
    limits.push_back({limit.cgroup, format_percent(limit.cpus), std::to_string(limit.throttles),
                      format_duration(limit.throttled)});
  }
  if (!list.limits.empty()) {
    fmt::print("\n{}", format_table(limits, 1));
  }
}

void print_status(bool as_json) {
  if (as_json) {
    fmt::print("{}\n", ask_as_json("status"));
    return;
  }
  const AgentState agent = ask_status();
  fmt::print("scx_sps {} is ready: policy {}, quantum {}, cap {}, groups {}, lost events {}\n\n",
             agent.version, agent.policy, format_duration(agent.quantum), format_percent(agent.cap),
             agent.groups, agent.lost_events);
  if (strverscmp(agent.version.c_str(), SPS_VERSION) < 0) {
    fmt::print(
        "The running agent is older than the installed {}: `sudo systemctl restart scx_sps` "
        "replaces it.\n\n",
        SPS_VERSION);
  }
  Rows rows{{"CPU", "RESERVED", "K", "IDLE", "TAKEN", "SPEED"}};
  for (const CpuState& cpu : agent.cpus) {
    const bool home = !cpu.table.empty();
    rows.push_back({std::to_string(cpu.cpu), format_percent(cpu.util),
                    home ? fmt::format("{:.3f}", cpu.k) : "-",
                    home ? format_percent(cpu.idle) : "-", format_duration(cpu.time.at("taken")),
                    format_percent(cpu.perf)});
  }
  fmt::print("{}", format_table(rows));
}

}  // namespace sps
