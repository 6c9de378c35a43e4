// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "agent/accounts.h"
#include "model/period_follower.h"

namespace sps {

// Gives each group with a period of 'auto' the terms that its PeriodFollower calls for. Once the
// period is found, Tuning steers the reservation.
class AutoPeriods {
 public:
  AutoPeriods(Scheduler& scheduler, Registry& registry, const Accounts& accounts, Journal& journal)
      : scheduler_(scheduler), registry_(registry), accounts_(accounts), journal_(journal) {}

  // Takes in a thread's sleep, if it is in one of those groups.
  void add(const sps_event& event);

  // Starts the search of any group that is new. update() does so too.
  void follow_registry();

  // Call it about every 100 ms.
  void update();

 private:
  struct Followed {
    std::uint64_t cgroup_id;
    Terms terms;  // as they were last set from here
    PeriodFollower follower;
    bool counted = false;
    std::optional<Duration> retry_at{};  // while there is no room
  };

  [[nodiscard]] const Group* group_of(const Followed& followed) const;
  [[nodiscard]] std::optional<Duration> cpu_time(const Group& group) const;
  [[nodiscard]] Terms wanted_terms(const Group& group, const PeriodFollower& follower) const;
  [[nodiscard]] Duration most_room(const Group& group, Duration period) const;
  void apply(Followed& followed);
  bool try_set(const Group& group, const Terms& terms);

  Scheduler& scheduler_;
  Registry& registry_;
  const Accounts& accounts_;
  Journal& journal_;
  std::map<u32, Followed> followed_;  // by the id in the GroupTable
};

}  // namespace sps
