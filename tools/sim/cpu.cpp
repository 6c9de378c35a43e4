// SPDX-License-Identifier: GPL-2.0
#include "sim/cpu.h"

#include <utility>

namespace sps::lab {
namespace {

double util_of(u64 ns, const sps_window& window) {
  return ratio(from_ns(ns), from_ns(window.job.span_ns));
}

}  // namespace

void Cpu::add_window(u32 id, const sps_window& window) {
  learner_.add_window(id, util_of(sps_job_reservation(&window), window));
  if (settings_->excerpt) {
    demand_.add_window(id, util_of(sps_job_reservation(&window), window));
  }
}

void Cpu::complete(u32 id, const sps_window& window, const sps_report& report) {
  const bool naive = settings_->profiling == Profiling::kNaive;
  learner_.complete(id, util_of(naive ? report.ran_ns : report.guaranteed_ns, window));
  demand_.complete(id, util_of(report.ran_ns, window));
}

void Cpu::learn(Duration elapsed) {
  const Duration spare = std::exchange(spare_, {});
  if (learner_.update(elapsed,
                      settings_->profiling == Profiling::kDiscounted ? spare : Duration())) {
    sps_plan_void(&ledger);
  }
}

}  // namespace sps::lab
