// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/ledger.h>
#include <sps/table.h>

#include "model/profile.h"
#include "sim/settings.h"

namespace sps::lab {

// The part that the agent plays for one CPU: from completions to χ_RT, and from there to g.
class Learner {
 public:
  static constexpr Duration kInterval = std::chrono::milliseconds(100);

  // `settings` must outlive it.
  explicit Learner(const Settings& settings) : settings_(&settings), profile_(settings.policy) {}

  void add_window(u32 id, const sps_window& window);
  void complete(u32 id, const sps_window& window, const sps_report& report);
  void add_spare(Duration spare) { spare_ += spare; }

  // `elapsed` has passed since the last call. Returns whether table() is a new one.
  bool update(Duration elapsed);

  [[nodiscard]] const Profile& profile() const { return profile_; }
  [[nodiscard]] const sps_table& table() const { return table_; }

  // As profile(), but of all the jobs' CPU time, and never fading. Kept only with an excerpt.
  [[nodiscard]] const Profile& demand() const { return demand_; }

 private:
  const Settings* settings_;
  Profile profile_;
  Profile demand_;
  sps_table table_{};
  Duration spare_{};
};

struct Cpu {
  Learner learner;
  sps_ledger ledger{};
  Duration rt_time{};  // in the latest slice
};

}  // namespace sps::lab
