// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/event.h>

#include <map>

#include "control/state.h"
#include "kernel/bpf/group_table.h"
#include "kernel/cgroup.h"

namespace sps {

// Has the scheduler report when untagged cgroups wake. To the scheduler such a cgroup is a group
// without a home, whose threads run as they did before.
class Watcher {
 public:
  static constexpr std::size_t kMaxWatches = 8;
  static constexpr std::size_t kMaxWatchesPerUser = 2;
  static constexpr std::size_t kMaxWatchesOfUsers = 4;
  static constexpr std::size_t kMaxBursts = 16384;  // between two requests
  // A watch that nobody asks about ends after this long.
  static constexpr Duration kLease = std::chrono::seconds(5);

  explicit Watcher(GroupTable& table) : table_(table) {}

  // Returns the watch's number. `cgroup` must not be in a group. Throws Error.
  std::uint64_t start(const Cgroup& cgroup, uid_t user);
  // Throws Error if the watch is somebody else's, unless `user` is root.
  void check_owner(std::uint64_t number, uid_t user) const;
  // Throws Error if the watch has ended.
  Sighting collect(std::uint64_t number);
  void stop(std::uint64_t number);

  // Ends the watches that would keep threads out of a group at `cgroup`.
  void yield_to(const Cgroup& cgroup);
  void expire();

  void add(const sps_event& event);
  [[nodiscard]] bool empty() const { return watches_.empty(); }

 private:
  struct Watch {
    Cgroup cgroup;
    u32 group;
    Duration asked;
    uid_t user;
    u64 used_ns = 0;  // at its last event
    Sighting unread{};
  };

  template <typename Which>
  void stop_if(Which which);

  GroupTable& table_;
  std::map<std::uint64_t, Watch> watches_;
};

}  // namespace sps
