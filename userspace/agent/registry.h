// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <map>
#include <string>
#include <vector>

#include "agent/homing.h"
#include "agent/journal.h"
#include "agent/learner.h"
#include "agent/watcher.h"
#include "control/tag.h"
#include "kernel/cgroup.h"

namespace sps {

inline constexpr std::size_t kMaxGroups = 1024;

struct Group {
  Cgroup cgroup;
  u32 id = 0;  // in the GroupTable; 0 if the tag is unreadable
  Placement placement{};
  std::vector<u32> pieces{};
  std::string fault{};     // why the promise does not hold now, or ""
  std::string no_match{};  // as in Reach
  bool above_cpu_max = false;
  std::optional<Goal> goal{};
  Origin origin = Origin::kManual;
  Service service{};
  uid_t user = 0;  // whose ceiling it counts against, if the origin is a user
  std::optional<AutoPeriod> auto_period{};

  [[nodiscard]] Terms terms() const { return {placement.reservation, goal, service, auto_period}; }
};

// "/audio has 2ms/10ms (20%) on CPU 1"
std::string describe(const Group& group);

// The tagged cgroups. It keeps their stored tags, admission, the learner and BPF in agreement.
class Registry {
 public:
  // Takes up every tag that is stored in the cgroup tree.
  Registry(Scheduler& scheduler, Learner& learner, Journal& journal, Watcher& watcher, double cap);

  // Both throw Error, and change nothing then. A user's tag must have passed Accounts.
  const Group& set(const Cgroup& cgroup, const Terms& terms, Origin origin, uid_t user = 0);
  void unset(const Cgroup& cgroup);

  // Lets go of the groups whose cgroups were removed.
  void prune();

  // Moves the group if it must be moved, and brings its fault up to date.
  void review(std::uint64_t cgroup_id);

  // CPUs to move groups off, from the next review on.
  void set_taken(CpuSet cpus) { taken_ = std::move(cpus); }

  // By cgroup id.
  [[nodiscard]] const std::map<std::uint64_t, Group>& groups() const { return groups_; }
  [[nodiscard]] const Admission& admission() const { return admission_; }

 private:
  // A group that has been read from its tag, and has no home yet.
  struct Claim {
    Group* group;
    Placement stored;
  };

  std::optional<Claim> restore(const Cgroup& cgroup);
  void settle(const std::vector<Claim>& claims);
  void check_timing(const Reservation& reservation) const;
  void enrol(Group& group);
  void untag_users_below(const Cgroup& cgroup);
  [[nodiscard]] Reach reach_of(const Cgroup& cgroup, const Service& service) const;
  [[nodiscard]] Reach reach_of(const Group& group) const {
    return reach_of(group.cgroup, group.service);
  }
  [[nodiscard]] std::vector<pid_t> threads_of(const Cgroup& cgroup) const;
  void install(Group& group, const Placement& placement);
  void rehome(Group& group, const Placement& preferred);
  void release(Group& group);
  void forget(std::uint64_t cgroup_id);

  Scheduler& scheduler_;
  Learner& learner_;
  Journal& journal_;
  Watcher& watcher_;
  Admission admission_;
  CpuSet taken_;
  std::map<std::uint64_t, Group> groups_;
};

inline constexpr const char* kCpuMaxWarning =
    "its reservation exceeds its cpu.max or a parent's: the reserved time is served, and all else "
    "under that limit is throttled to pay for it";

}  // namespace sps
