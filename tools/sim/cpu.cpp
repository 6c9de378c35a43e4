// SPDX-License-Identifier: GPL-2.0
#include "sim/cpu.h"

#include "model/solver.h"

namespace sps::lab {
namespace {

double util_of(u64 ns, const sps_window& window) {
  return ratio(from_ns(ns), from_ns(window.span_ns));
}

}  // namespace

void Learner::add_window(u32 id, const sps_window& window) {
  profile_.add_window(id, util_of(window.reservation_ns, window));
  if (settings_->excerpt) {
    demand_.add_window(id, util_of(window.reservation_ns, window));
  }
}

void Learner::complete(u32 id, const sps_window& window, const sps_report& report) {
  const bool naive = settings_->profiling == Profiling::kNaive;
  profile_.complete(id, util_of(naive ? report.ran_ns : report.guaranteed_ns, window));
  demand_.complete(id, util_of(report.ran_ns, window));
}

bool Learner::update(Duration elapsed) {
  profile_.elapse(elapsed, settings_->profiling == Profiling::kDiscounted ? spare_ : Duration());
  spare_ = {};
  if (!profile_.take_change()) {
    return false;
  }
  table_ = settings_->table ? *settings_->table
                            : solve(settings_->policy, profile_.util(), profile_.tail()).table;
  return true;
}

}  // namespace sps::lab
