// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/ledger.h>
#include <sps/table.h>

#include "model/curve_learner.h"
#include "sim/settings.h"

namespace sps::lab {

// One simulated CPU: its ledger, and the agent's learner, fed as the settings say.
class Cpu {
 public:
  // `settings` must outlive it.
  explicit Cpu(const Settings& settings) : settings_(&settings), learner_(settings.policy) {}

  void add_window(u32 id, const sps_window& window);
  void complete(u32 id, const sps_window& window, const sps_report& report);
  void add_spare(Duration spare) { spare_ += spare; }

  // `elapsed` has passed since the last call.
  void learn(Duration elapsed);

  [[nodiscard]] const Profile& profile() const { return learner_.profile(); }
  [[nodiscard]] const sps_table& table() const {
    return settings_->table ? *settings_->table : learner_.curve().table;
  }

  // As profile(), but of all the jobs' CPU time, and never fading. Kept only with an excerpt.
  [[nodiscard]] const Profile& demand() const { return demand_; }

  sps_ledger ledger{};
  Duration rt_time{};  // in the latest slice

 private:
  const Settings* settings_;
  CurveLearner learner_;
  Profile demand_;
  Duration spare_{};
};

}  // namespace sps::lab
