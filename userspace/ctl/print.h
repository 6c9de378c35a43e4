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

inline std::string format_homes(const GroupState& group) {
  return group.cpus.empty() ? "-" : format_cpu_list(group.cpus);
}

inline std::string format_period(const GroupState& group) {
  const std::string period = format_duration(group.reservation.period);
  return group.period_state.empty()      ? period
         : group.period_state == "found" ? "auto:" + period
                                         : "auto:" + group.period_state;
}

inline std::string format_reservation(const GroupState& group) {
  return (group.automatic ? "auto:" : "") + format_duration(group.reservation.time);
}

inline std::string format_misses(const GroupState& group) {
  return group.misses_known ? std::to_string(group.misses) : "unknown";
}

// A line for each note and refusal, after an empty one. "" if there are none.
inline std::string format_notes(const GroupList& list) {
  std::string notes;
  const auto add = [&](const auto& entries) {
    for (const auto& entry : entries) {
      notes += entry.note.empty() ? "" : "\n" + printable(entry.cgroup + ": " + entry.note);
    }
  };
  add(list.groups);
  add(list.refused);
  return notes.empty() ? "" : notes + "\n";
}

inline constexpr const char* kNoGroups = "No cgroup is tagged. Tag one with `spsctl set`.\n";

}  // namespace sps
