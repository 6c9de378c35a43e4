// SPDX-License-Identifier: GPL-2.0
// What several commands print alike.
#pragma once

#include <fmt/core.h>

#include "control/state.h"
#include "kernel/topology.h"
#include "model/text.h"

namespace sps {

using Rows = std::vector<std::vector<std::string>>;

// One line on stderr, whatever the arguments hold.
template <typename... Args>
void remark(fmt::format_string<Args...> format, Args&&... args) {
  const std::string line = printable(fmt::format(format, std::forward<Args>(args)...));
  std::fprintf(stderr, "spsctl: %s\n", line.c_str());
}

inline void warn_of_note(const GroupState& group) {
  if (!group.note.empty()) {
    remark("warning: {}", group.note);
  }
}

inline std::string format_homes(const LoopState& group) {
  return group.cpus.empty() ? "-" : format_cpu_list(group.cpus);
}

// "25 Hz", as far as it can be measured.
inline std::string format_rate(Duration period) {
  const double rate = ratio(std::chrono::seconds(1), period);
  return rate < 100 ? fmt::format("{:.3g} Hz", rate) : fmt::format("{:.0f} Hz", rate);
}

// A row of a table of groups.
struct Line {
  const LoopState& figures;
  std::string name;
  std::string rate = "-";
  std::string period = "-";
  std::string deadline = "-";
  std::string reservation = "-";
};

// The group's own, and if it has several loops, one for each.
inline std::vector<Line> lines_of(const GroupState& group) {
  const auto line = [&](const LoopState& loop, const std::string& name) {
    const std::string period = format_duration(loop.reservation.period);
    return Line{loop,
                name,
                group.loops.empty() ? "-" : format_rate(loop.reservation.period),
                group.period_state.empty()      ? period
                : group.period_state == "found" ? "auto:" + period
                                                : "auto:" + group.period_state,
                format_duration(loop.reservation.deadline),
                (loop.automatic ? "auto:" : "") + format_duration(loop.reservation.time)};
  };
  if (group.loops.size() < 2) {
    return {line(group, group.label)};
  }
  std::vector<Line> lines{{group, group.label}};
  for (const LoopState& loop : group.loops) {
    lines.push_back(line(loop, "  " + loop.threads));
  }
  return lines;
}

inline std::string format_misses(const LoopState& group) {
  return group.misses_known ? std::to_string(group.misses) : "unknown";
}

// A line for each note and refusal, after an empty one. "" if there are none.
inline std::string format_notes(const GroupList& list) {
  std::string notes;
  const auto add = [&](const std::string& name, const std::string& note) {
    notes += note.empty() ? "" : "\n" + printable(name + ": " + note);
  };
  for (const GroupState& group : list.groups) {
    add(group.label, group.note);
    for (const LoopState& loop : group.loops) {
      if (loop.held > loop.reservation.time) {
        add(group.label, fmt::format("CPU {} is a slower core, so it holds {} there for {} of work",
                                     format_homes(loop), format_duration(loop.held),
                                     format_duration(loop.reservation.time)));
      }
    }
  }
  for (const Refusal& refusal : list.refused) {
    add(refusal.cgroup, refusal.note);
  }
  return notes.empty() ? "" : notes + "\n";
}

inline constexpr const char* kNoGroups =
    "No program is protected now. `spsctl why PID` says why one is not.\n";

}  // namespace sps
