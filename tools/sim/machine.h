// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <memory>
#include <queue>
#include <span>

#include "sim/thread.h"
#include "workload/stats.h"

namespace sps::lab {

// Where admission put an SRT task.
struct Home {
  int cpu;
  Duration budget;
};

// Threads, queues and ledgers: the part that the kernel plays. It tells the policy core of each
// release, completion and deadline, and leaves it to a Processor to choose who runs.
class Machine {
 public:
  // `homes` has an entry for each SRT task, in order, or none to reserve nothing. The other
  // arguments must outlive it.
  Machine(const Workload& workload, std::span<const Home> homes, const Settings& settings,
          const sps_config& config);
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;

  // Enters all that is due now, after which every CPU's plan is current.
  void catch_up();

  // Advances to the end of `slice`, which must not be after next_event().
  void run(const Slice& slice);

  // An unfinished job counts as finishing now, if its deadline has come.
  Summary summarise();

  [[nodiscard]] Duration now() const { return now_; }

  // The next release, the next update of g, or the end of the run.
  [[nodiscard]] Duration next_event() const;

  [[nodiscard]] std::span<Cpu> cpus() { return cpus_; }
  [[nodiscard]] const Queue& queue(sps_level level) const {
    return level == SPS_TS ? ts_queue_ : batch_queue_;
  }

  // Calls `serve(cpu, level)` for each level that has work, the most urgent first. The queues
  // belong to no CPU, so their levels come only with the first.
  void in_order(const auto& serve) {
    for (u32 rank = 0; rank < SPS_NR_RANKS; ++rank) {
      for (Cpu& cpu : cpus_) {
        const sps_level level = sps_level_at(&cpu.ledger, &config_, rank);
        const bool queued = level == SPS_TS || level == SPS_BATCH;
        if (level != SPS_IDLE && (!queued || &cpu == cpus_.data())) {
          serve(cpu, level);
        }
      }
    }
  }

  // The thread of the window `id`, or null for 0.
  [[nodiscard]] Thread* owner(u32 id) const { return id == 0 ? nullptr : owners_[id - 1]; }

  // The next to serve of those that stand as `thread` does, starting from the window `first`.
  [[nodiscard]] Thread* after(const Thread* thread, u32 first) const {
    return owner(sps_next_in_round(&thread->home->ledger, thread->window, first));
  }

 private:
  using Release = std::pair<Duration, Thread*>;

  void attach(Thread& thread, const Home& home);
  void release(Thread& thread);
  void replan(Cpu& cpu);
  void charge(const Grant& grant, Duration stamp);
  void settle(Thread& thread);
  void requeue(Thread& thread);
  void account(const Slice& slice);

  const Settings& settings_;
  const sps_config& config_;
  std::vector<Cpu> cpus_;
  std::vector<Thread> threads_;
  std::vector<sps_window> windows_;
  sps_pool pool_;
  std::vector<Thread*> owners_;

  std::priority_queue<Release, std::vector<Release>, std::greater<>> releases_;
  Queue ts_queue_;
  Queue batch_queue_;
  std::unique_ptr<sps_fair> fair_ = std::make_unique<sps_fair>();  // one root for all CPUs

  Duration now_{};
  Duration next_update_{};
  Stats stats_;
  Duration hog_time_{};
};

}  // namespace sps::lab
