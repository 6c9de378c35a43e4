// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "agent/accounts.h"

namespace sps {

// Gives each group with automatic terms what its Estimator plans, as far as admission and a user's
// ceiling allow.
class Steering {
 public:
  Steering(Registry& registry, const Accounts& accounts, Duration shortest_period, bool verbose)
      : registry_(registry), accounts_(accounts), shortest_(shortest_period), verbose_(verbose) {}

  // Null unless the group has automatic terms.
  [[nodiscard]] Estimator* estimator(std::uint64_t key);

  // Call it about every 100 ms, and after a new tag.
  void update();

 private:
  struct Steered {
    Estimator estimator;
    bool unasked;
    Duration retry_at{};  // for more room
    bool searched = false;
    double part = SPS_MAX_CPUS;  // of the room, if it is a found program
    std::vector<LoopPlan> plans{};
  };

  void follow_registry();
  void share_out_room();
  void share_out_trials();
  void steer(const Group& group, Steered& steered);
  void log_changes(const Group& group, const std::vector<Loop>& before) const;

  Registry& registry_;
  const Accounts& accounts_;
  Duration shortest_;
  bool verbose_;
  std::map<std::uint64_t, Steered> steered_;
};

}  // namespace sps
