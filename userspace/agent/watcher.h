// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/event.h>

#include <map>

#include "agent/subject.h"
#include "control/state.h"
#include "kernel/bpf/loop_table.h"

namespace sps {

RunState run_in(const sps_run_event& event);

// Has the scheduler report the runs of untagged threads. To the scheduler they are a group without
// loops, and they run as they did before.
class Watcher {
 public:
  static constexpr std::size_t kMaxWatches = 8;
  static constexpr std::size_t kMaxWatchesPerUser = 2;
  static constexpr std::size_t kMaxWatchesOfUsers = 4;
  static constexpr std::size_t kMaxRuns = 16384;  // between two requests
  // A watch that nobody asks about ends after this long.
  static constexpr Duration kLease = std::chrono::seconds(5);

  explicit Watcher(LoopTable& table) : table_(table) {}

  // Returns the watch's number. `subject` must not be in a group. Throws Error.
  std::uint64_t start(const Subject& subject, uid_t user);
  // Throws Error if the watch is somebody else's, unless `user` is root.
  void check_owner(std::uint64_t number, uid_t user) const;
  // Throws Error if the watch has ended.
  Sighting collect(std::uint64_t number);
  void stop(std::uint64_t number);

  // Ends the watches that would keep threads out of a group of `subject`.
  void yield_to(const Subject& subject);
  void expire();

  void add(const sps_run_event& event);
  [[nodiscard]] bool empty() const { return watches_.empty(); }

 private:
  struct Watch {
    Subject subject;
    Duration asked;
    uid_t user;
    Duration used{};
    Sighting unread{};
  };

  template <typename Which>
  void stop_if(Which which);

  LoopTable& table_;
  std::map<std::uint64_t, Watch> watches_;
};

}  // namespace sps
