// SPDX-License-Identifier: GPL-2.0
#include "model/curve_learner.h"

namespace sps {

void CurveLearner::add_window(std::uint32_t id, double util) {
  // What was measured before the CPU last stood empty is out of date.
  if (profile_.empty()) {
    profile_ = Profile(policy_);
  }
  profile_.add_window(id, util);
  solve_if_changed();
}

void CurveLearner::remove_window(std::uint32_t id) {
  profile_.remove_window(id);
  solve_if_changed();
}

bool CurveLearner::update(Duration elapsed, Duration spare) {
  profile_.elapse(elapsed, spare);
  return solve_if_changed();
}

bool CurveLearner::solve_if_changed() {
  if (!profile_.take_change()) {
    return false;
  }
  curve_ = solve(policy_, profile_.util(), profile_.tail());
  return true;
}

}  // namespace sps
