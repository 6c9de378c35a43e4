// SPDX-License-Identifier: GPL-2.0
#include "kernel/process.h"

#include <filesystem>
#include <map>
#include <sstream>

#include "kernel/files.h"
#include "model/error.h"

namespace sps {
namespace {

struct ProcessStat {
  ProcessId id;
  pid_t parent = 0;
};

std::optional<ProcessStat> stat_of(pid_t pid) {
  const std::string text = read_file(fmt::format("/proc/{}/stat", pid)).value_or("");
  // The fields after the name, which may hold anything.
  std::istringstream stream(text.substr(text.rfind(')') + 1));
  const std::vector<std::string> fields{std::istream_iterator<std::string>(stream), {}};
  constexpr std::size_t kThreads = 17;
  constexpr std::size_t kStart = 19;
  if (fields.size() <= kStart || (fields[0] == "Z" && fields[kThreads] == "1")) {
    return std::nullopt;
  }
  return ProcessStat{{std::stoull(fields[kStart]), pid}, std::stoi(fields[1])};
}

// What follows `label` in /proc/ID/status.
std::istringstream status_of(pid_t id, const std::string& label) {
  const std::string text = read_file(fmt::format("/proc/{}/status", id)).value_or("");
  const std::size_t at = text.find("\n" + label);
  return std::istringstream(at == std::string::npos ? "" : text.substr(at + 1 + label.size()));
}

std::vector<pid_t> numbered_in(const std::string& folder) {
  std::vector<pid_t> ids;
  std::error_code gone;
  for (std::filesystem::directory_iterator next(folder, gone), end; next != end;
       next.increment(gone)) {
    if (const pid_t id = std::atoi(next->path().filename().c_str()); id > 0) {
      ids.push_back(id);
    }
  }
  return ids;
}

}  // namespace

std::optional<ProcessId> ProcessId::find(pid_t id) {
  pid_t pid = 0;
  const auto stat = status_of(id, "Tgid:") >> pid ? stat_of(pid) : std::nullopt;
  return stat ? std::optional(stat->id) : std::nullopt;
}

ProcessId ProcessId::require(pid_t id) {
  const std::optional<ProcessId> found = find(id);
  if (!found) {
    fail("there is no process {}: `pgrep NAME` finds a program's", id);
  }
  return *found;
}

bool ProcessId::belongs_to(uid_t user) const {
  uid_t real = 0;
  uid_t effective = 0;
  return status_of(pid, "Uid:") >> real >> effective && real == user && effective == user &&
         exists();
}

std::vector<pid_t> ProcessId::threads() const {
  return numbered_in(fmt::format("/proc/{}/task", pid));
}

std::vector<ProcessId> ProcessId::family() const {
  std::multimap<pid_t, ProcessId> children;
  for (const pid_t other : numbered_in("/proc")) {
    if (const auto stat = stat_of(other)) {
      children.emplace(stat->parent, stat->id);
    }
  }
  std::vector<ProcessId> family{*this};
  for (std::size_t next = 0; next < family.size(); ++next) {
    while (const auto child = children.extract(family[next].pid)) {
      family.push_back(child.mapped());
    }
  }
  return family;
}

}  // namespace sps
