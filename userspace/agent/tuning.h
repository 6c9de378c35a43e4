// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "agent/accounts.h"
#include "model/tuner.h"

namespace sps {

// Gives each automatic reservation what its Tuner advises, as far as admission and a user's
// ceiling allow.
class Tuning {
 public:
  Tuning(Registry& registry, const Accounts& accounts, bool verbose)
      : registry_(registry), accounts_(accounts), verbose_(verbose) {}

  void add(u32 group, const Journal::Job& job);

  // Call it about every 100 ms.
  void update();

  // What holds the group's reservation back, or "".
  [[nodiscard]] std::string note(const Group& group) const;

 private:
  struct Loop {
    std::uint64_t cgroup_id;
    Terms terms;
    Tuner tuner;
    std::optional<Duration> refused_at{};
  };

  void follow_registry();
  void steer(Loop& loop);
  bool resize(const Group& group, Duration time);
  [[nodiscard]] Duration room_at_home(const Group& group) const;

  Registry& registry_;
  const Accounts& accounts_;
  bool verbose_;
  std::map<u32, Loop> loops_;  // by the id in the GroupTable
};

}  // namespace sps
