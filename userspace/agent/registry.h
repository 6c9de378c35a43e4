// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "agent/rooms.h"
#include "agent/watcher.h"
#include "control/tag.h"

namespace sps {

// "/audio has 2ms/10ms (20%) on CPU 1"
std::string describe(const Group& group);

// The groups. It keeps their stored tags in agreement with what they hold.
class Registry {
 public:
  // Takes up every tag that is stored in the cgroup tree.
  Registry(Scheduler& scheduler, Learner& learner, Journal& journal, Watcher& watcher, double cap);

  // Both throw Error, and change nothing then. A user's tag must have passed Accounts.
  const Group& set(const Subject& subject, const Request& request, Origin origin,
                   const Peer& owner = {});
  void unset(const Subject& subject);

  // Begins to look for the loops of a program that nobody asked for. Throws Error.
  void adopt(const Subject& subject, const Request& request, uid_t user);
  // Lets go of such a one.
  void dismiss(std::uint64_t key) { forget(key); }

  // Gives a group the loops in `plans`, as far as there is room, and at most `most` CPUs for them.
  void serve(std::uint64_t key, const std::vector<LoopPlan>& plans, double most);
  Duration set_trial(std::uint64_t key, Duration time, const std::set<int>& barred) {
    return rooms_.set_trial(groups_.at(key), time, barred);
  }

  // Catches up with the processes of programs, and lets go of those that have ended. Those
  // that were `found` can wait, since they are dismissed when they fall silent.
  void track_programs(bool found = true);
  // Likewise, and of the groups whose cgroups were removed.
  void prune();

  // Moves the group's loops if they must be moved, and brings its fault up to date.
  void review(std::uint64_t key);

  [[nodiscard]] const Groups& groups() const { return groups_; }
  [[nodiscard]] const Group* find(std::uint64_t key) const;
  // The one that the process is in, or null.
  [[nodiscard]] const Group* group_of(const ProcessId& process) const;
  [[nodiscard]] Rooms& rooms() { return rooms_; }

 private:
  // A loop that has been read from its tag, and has no home yet.
  struct Claim {
    Group* group;
    std::size_t loop;
    Placement stored;
  };

  void restore(const Subject& subject, const std::string& text, std::vector<Claim>& claims);
  void restore_program(const std::string& suffix, std::vector<Claim>& claims);
  void settle(const std::vector<Claim>& claims);
  void check_timing(const Reservation& reservation) const;
  void follow(const Subject& subject);
  void untag_users_below(const Cgroup& cgroup);
  void forget(std::uint64_t key);

  Scheduler& scheduler_;
  Watcher& watcher_;
  Groups groups_;
  Rooms rooms_;
};

inline constexpr const char* kCpuMaxWarning =
    "its reservation exceeds its cpu.max or a parent's: the reserved time is served, and all else "
    "under that limit is throttled to pay for it";

}  // namespace sps
