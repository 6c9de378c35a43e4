// SPDX-License-Identifier: GPL-2.0
#include "sim/machine.h"

#include <sps/las.h>
#include <sps/release.h>

#include <algorithm>
#include <utility>

#include "model/weight.h"

namespace sps::lab {

Machine::Machine(const Workload& workload, std::span<const Home> homes, const Settings& settings,
                 const sps_config& config)
    : settings_(settings),
      config_(config),
      cpus_(settings.cpus, Cpu(settings)),
      windows_(homes.size()),
      pool_{windows_.data(), static_cast<u32>(windows_.size())} {
  threads_.reserve(workload.tasks.size());
  for (const Task& task : workload.tasks) {
    Thread& thread = threads_.emplace_back(Thread{&task, JobStream(workload, threads_.size())});
    sps_place(&thread.entity, 0, u64{nice_weight(task.nice)} << SPS_WEIGHT_SHIFT, 0);
    if (task.role == Role::kHog) {
      thread.job_left = thread.work_left = Duration::max();
      requeue(thread);
      continue;
    }
    if (task.role == Role::kSrt && !homes.empty()) {
      attach(thread, homes[owners_.size()]);
    }
    thread.upcoming = thread.stream.next();
    releases_.emplace(thread.upcoming.release, &thread);
  }
}

void Machine::attach(Thread& thread, const Home& home) {
  owners_.push_back(&thread);
  thread.id = static_cast<u32>(owners_.size());
  thread.window = &windows_[thread.id - 1];
  thread.home = &cpus_[home.cpu];
  const u64 period_ns = to_ns(thread.task->period);
  sps_window_init(thread.window, period_ns, period_ns, to_ns(home.budget));
  sps_attach(&thread.home->ledger, &pool_, &config_, thread.id, 0);
  thread.home->add_window(thread.id, *thread.window);
}

Duration Machine::next_event() const {
  const Duration next = std::min(next_update_, settings_.duration);
  return releases_.empty() ? next : std::min(next, releases_.top().first);
}

void Machine::catch_up() {
  while (!releases_.empty() && releases_.top().first <= now_) {
    Thread& thread = *releases_.top().second;
    releases_.pop();
    release(thread);
    thread.upcoming = thread.stream.next();
    releases_.emplace(thread.upcoming.release, &thread);
  }
  if (now_ >= next_update_) {
    for (Cpu& cpu : cpus_) {
      cpu.learn(std::min(now_, CurveLearner::kInterval));
    }
    next_update_ += CurveLearner::kInterval;
  }
  for (Cpu& cpu : cpus_) {
    if (cpu.ledger.plan.until_ns <= to_ns(now_)) {
      replan(cpu);
    }
  }
}

void Machine::release(Thread& thread) {
  const Job& job = thread.upcoming;
  const bool asleep = thread.jobs.empty();
  thread.jobs.push_back({job, asleep && job.deadline - job.release == thread.task->period});
  // However deep the backlog, the sum stays in range, and above what the run can still serve.
  thread.work_left = std::min(thread.work_left + job.cost, Duration::max() / 2);
  if (!asleep) {
    return;
  }
  thread.job_left = job.cost;
  thread.attained_ns = sps_las_slept(thread.attained_ns, to_ns(now_ - thread.slept_at));
  thread.woke_at = now_;
  if (thread.window != nullptr) {
    sps_wake(&thread.home->ledger, &pool_, &config_, thread.id, 0, to_ns(now_), to_ns(now_));
  }
  requeue(thread);
}

void Machine::replan(Cpu& cpu) {
  while (Thread* thread = owner(sps_next_expired(&cpu.ledger, &pool_, to_ns(now_)))) {
    if (sps_report report{};
        sps_carry(&cpu.ledger, &pool_, &config_, thread->id, to_ns(now_), &report)) {
      cpu.complete(thread->id, *thread->window, report);
    }
    requeue(*thread);
  }
  sps_make_plan(&cpu.ledger, &pool_, &config_, &cpu.table(), to_ns(now_));
}

void Machine::run(const Slice& slice) {
  now_ = slice.end;
  for (Cpu& cpu : cpus_) {
    sps_elapse(&cpu.ledger, to_ns(slice.end - slice.start));
  }
  for (const Grant& grant : slice.grants) {
    charge(grant, slice.stamp);
  }
  // A thread may have several grants.
  for (const Grant& grant : slice.grants) {
    if (std::exchange(grant.thread->granted, {}) > Duration::zero()) {
      settle(*grant.thread);
    }
  }
  account(slice);
}

void Machine::charge(const Grant& grant, Duration stamp) {
  Thread& thread = *grant.thread;
  thread.attained_ns = sps_las_ran(thread.attained_ns, to_ns(grant.time));
  if (grant.level == SPS_BATCH) {
    sps_fair_found(fair_.get(), 0, thread.key);
  }
  if (grant.level == SPS_TS || grant.level == SPS_BATCH) {
    sps_fair_charge(fair_.get(), 0, &thread.entity, to_ns(grant.time), grant.level == SPS_BATCH);
  }
  if (thread.task->role == Role::kHog) {
    hog_time_ += grant.time;
    return;
  }
  if (thread.window != nullptr) {
    sps_charge(&thread.home->ledger, &pool_, thread.id, grant.level, to_ns(grant.time));
  }
  thread.work_left -= grant.time;
  thread.job_left -= grant.time;
  while (!thread.jobs.empty() && thread.job_left <= Duration::zero()) {
    stats_.add(*thread.task, thread.jobs.front().job, stamp, thread.jobs.front().on_time);
    thread.jobs.pop_front();
    thread.job_left += thread.jobs.empty() ? Duration() : thread.jobs.front().job.cost;
  }
}

void Machine::settle(Thread& thread) {
  if (thread.work_left == Duration::zero()) {
    thread.slept_at = now_;
    if (sps_report report{};
        thread.window != nullptr &&
        sps_complete(&thread.home->ledger, &pool_, thread.id, to_ns(now_), &report)) {
      thread.home->complete(thread.id, *thread.window, report);
    }
  }
  requeue(thread);
}

void Machine::requeue(Thread& thread) {
  const bool competed = thread.queue != nullptr;
  if (competed) {
    std::exchange(thread.queue, nullptr)->erase(&thread);
  }
  if (thread.work_left == Duration::zero() ||
      (thread.window != nullptr && !sps_window_spent(thread.window))) {
    if (competed) {
      sps_fair_dequeue(fair_.get(), 0, &thread.entity, to_ns(now_));
    }
    return;
  }
  if (!competed) {
    sps_fair_enqueue(fair_.get(), 0, &thread.entity, to_ns(now_));
  }
  // The dissertation's policies keep a job under LAS however long it is.
  const bool batch = settings_.lacks(Part::kLas) ||
                     (config_.batch_last && sps_las_is_batch(thread.attained_ns)) ||
                     sps_fair_credit(fair_.get(), 0, &thread.entity) != SPS_IN_CREDIT;
  if (batch) {
    sps_fair_wait(fair_.get(), 0, &thread.entity);
  }
  thread.key = batch ? thread.entity.vruntime
                     : sps_las_key(thread.attained_ns, to_ns(thread.woke_at), to_ns(now_));
  thread.queue = batch ? &batch_queue_ : &ts_queue_;
  thread.queue->insert(&thread);
}

// Work other than RT has no CPU of its own, so each CPU gets the part of the spare time that its
// RT work left room for.
void Machine::account(const Slice& slice) {
  const Duration length = slice.end - slice.start;
  Duration room = length * settings_.cpus;
  Duration spare = room;
  for (Cpu& cpu : cpus_) {
    cpu.rt_time = {};
  }
  for (const auto& [thread, level, time] : slice.grants) {
    if (level != SPS_BATCH || !config_.batch_last) {
      spare -= time;
    }
    if (level == SPS_RT) {
      thread->home->rt_time += time;
      room -= time;
    }
  }
  for (Cpu& cpu : cpus_) {
    if (spare > Duration::zero()) {
      cpu.add_spare(scale(spare, ratio(length - cpu.rt_time, room)));
    }
  }
}

Summary Machine::summarise() {
  for (Thread& thread : threads_) {
    for (const auto& [job, on_time] : std::exchange(thread.jobs, {})) {
      if (job.deadline <= now_) {
        stats_.add(*thread.task, job, now_ + Duration(1), on_time);
      }
    }
  }
  return stats_.summarise(ratio(hog_time_, now_));
}

}  // namespace sps::lab
