// SPDX-License-Identifier: GPL-2.0
#include "agent/learner.h"

#include "kernel/clock.h"
#include "model/solver.h"

namespace sps {

Learner::Learner(Scheduler& scheduler, Policy policy)
    : scheduler_(scheduler), policy_(policy), cpus_(scheduler.cpu_count()) {}

void Learner::add_piece(u32 id, const Piece& piece, Duration deadline) {
  Profile& profile = cpus_[piece.cpu].profile;
  if (profile.empty()) {
    profile = Profile(policy_);
    measure(piece.cpu);
  }
  homes_[id] = {piece.cpu, deadline};
  profile.add_window(id, ratio(piece.time, deadline));
  publish(piece.cpu);
}

void Learner::remove_piece(u32 id) {
  const int cpu = homes_.at(id).cpu;
  homes_.erase(id);
  cpus_[cpu].profile.remove_window(id);
  publish(cpu);
}

void Learner::complete(const sps_event& job) {
  if (const auto found = homes_.find(job.piece); found != homes_.end()) {
    const Home& home = found->second;
    cpus_[home.cpu].profile.complete(job.piece,
                                     ratio(from_ns(job.report.guaranteed_ns), home.deadline));
  }
}

void Learner::update() {
  for (int cpu = 0; cpu < scheduler_.cpu_count(); ++cpu) {
    Profile& profile = cpus_[cpu].profile;
    if (profile.empty()) {
      continue;
    }
    const auto [elapsed, spare] = measure(cpu);
    profile.elapse(elapsed, spare);
    if (profile.take_change()) {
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
  const Profile& profile = cpus_[cpu].profile;
  const Curve curve = solve(policy_, profile.util(), profile.tail());
  cpus_[cpu].k = curve.k;
  scheduler_.set_table(cpu, curve.table);
  scheduler_.set_home(cpu, !profile.empty());
}

}  // namespace sps
