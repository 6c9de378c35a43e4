// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "agent/steering.h"
#include "control/config.h"

namespace sps {

// Protects the periodic programs that nobody has asked for, where a rule has `find = true`.
//
// The scheduler nominates threads that may be loops. Each one's process becomes a group with
// automatic terms, for as long as it has a loop or may yet show one. Other programs cost nothing.
class Finder {
 public:
  Finder(LoopTable& table, Registry& registry, const Accounts& accounts, Steering& steering)
      : table_(table), registry_(registry), accounts_(accounts), steering_(steering) {}

  void replace(std::vector<Rule> rules);

  void nominate(pid_t process) { nominees_.insert(process); }
  [[nodiscard]] bool has_nominees() const { return !nominees_.empty(); }
  // Takes up the nominees, and lets go of the programs that have no loop.
  void update();

  // Leaves `process` alone for as long as it lives.
  void spare(const ProcessId& process);

  // Why a loop of `process` would not be found, and the remedy. "" if it would.
  [[nodiscard]] std::string obstacle(const ProcessId& process) const;

 private:
  struct Grant {
    const Rule* rule;
    uid_t user;
  };

  // Throws Error with the obstacle.
  [[nodiscard]] Grant grant_for(const ProcessId& process, const Cgroup& cgroup) const;
  void adopt(pid_t pid);

  LoopTable& table_;
  Registry& registry_;
  const Accounts& accounts_;
  Steering& steering_;
  std::vector<Rule> rules_;
  std::set<pid_t> nominees_;
  std::set<ProcessId> spared_;
  std::map<std::uint64_t, Duration> busy_at_;  // by key: when it last had a loop, or was searching
};

}  // namespace sps
