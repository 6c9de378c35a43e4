// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "model/profile.h"
#include "model/solver.h"

namespace sps {

// One CPU's learning loop, in the agent and in the simulator: from jobs to χ_RT, and on to g.
class CurveLearner {
 public:
  // How often to call update().
  static constexpr Duration kInterval = std::chrono::milliseconds(100);

  explicit CurveLearner(Policy policy) : policy_(policy), profile_(policy) {}

  // These take effect in curve() at once. `util` is a time ÷ the window's length.
  void add_window(std::uint32_t id, double util);
  void remove_window(std::uint32_t id);

  void complete(std::uint32_t id, double util) { profile_.complete(id, util); }

  // `elapsed` has passed, of which the CPU had `spare`. Returns whether curve() is a new one.
  bool update(Duration elapsed, Duration spare);

  [[nodiscard]] const Profile& profile() const { return profile_; }
  [[nodiscard]] const Curve& curve() const { return curve_; }

 private:
  bool solve_if_changed();

  Policy policy_;
  Profile profile_;
  Curve curve_{};
};

}  // namespace sps
