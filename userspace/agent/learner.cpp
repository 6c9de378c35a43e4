// SPDX-License-Identifier: GPL-2.0
#include "agent/learner.h"

#include "kernel/clock.h"

namespace sps {

Learner::Learner(Scheduler& scheduler, Policy policy)
    : scheduler_(scheduler),
      policy_(policy),
      cpus_(scheduler.cpu_count(), Cpu{CurveLearner(policy)}) {}

void Learner::add_piece(u32 id, const Piece& piece, Duration deadline) {
  CurveLearner& learner = cpus_[piece.cpu].learner;
  if (learner.profile().empty()) {
    measure(piece.cpu);
  }
  homes_[id] = {piece.cpu, deadline};
  learner.add_window(id, ratio(piece.time, deadline));
  publish(piece.cpu);
}

void Learner::remove_piece(u32 id) {
  const int cpu = homes_.at(id).cpu;
  homes_.erase(id);
  cpus_[cpu].learner.remove_window(id);
  publish(cpu);
}

void Learner::complete(const sps_job_event& job) {
  if (const auto found = homes_.find(job.piece); found != homes_.end()) {
    const Home& home = found->second;
    cpus_[home.cpu].learner.complete(job.piece,
                                     ratio(from_ns(job.report.guaranteed_ns), home.deadline));
  }
}

void Learner::update() {
  for (int cpu = 0; cpu < scheduler_.cpu_count(); ++cpu) {
    CurveLearner& learner = cpus_[cpu].learner;
    if (learner.profile().empty()) {
      continue;
    }
    const auto [elapsed, spare] = measure(cpu);
    if (learner.update(elapsed, spare)) {
      publish(cpu);
    }
  }
}

std::pair<Duration, Duration> Learner::measure(int cpu) {
  Duration spare = scheduler_.time_at(cpu, SPS_IDLE);
  if (has_batch_class(policy_)) {
    spare += scheduler_.time_at(cpu, SPS_BATCH);
  }
  const Duration now = read_clock();
  return {now - std::exchange(cpus_[cpu].measured_at, now),
          spare - std::exchange(cpus_[cpu].spare, spare)};
}

void Learner::publish(int cpu) {
  const CurveLearner& learner = cpus_[cpu].learner;
  scheduler_.set_table(cpu, learner.curve().table);
  scheduler_.set_home(cpu, !learner.profile().empty());
}

}  // namespace sps
