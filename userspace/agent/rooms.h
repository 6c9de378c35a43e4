// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "agent/group.h"
#include "agent/homing.h"
#include "agent/journal.h"
#include "agent/learner.h"

namespace sps {

inline constexpr std::size_t kMaxGroups = 1024;

// The CPUs' room, and the loops in it. It keeps admission, the learner and BPF in agreement.
class Rooms {
 public:
  Rooms(Groups& groups, Scheduler& scheduler, Learner& learner, Journal& journal, double cap)
      : groups_(groups),
        scheduler_(scheduler),
        learner_(learner),
        journal_(journal),
        admission_(cap, &scheduler.cores()) {}

  // The loops that `group` would have for `plans`, in their order. It changes nothing. If there is
  // too little room it throws Error, unless the loop is elastic and they may be `cut`. Together
  // they then take at most `most` CPUs. Found programs give way to it, unless it is one.
  [[nodiscard]] std::vector<Loop> admit(const Group& group, const std::vector<LoopPlan>& plans,
                                        bool cut, double most = SPS_MAX_CPUS) const;
  // Gives `group` those loops in place of its own.
  void install(Group& group, std::vector<Loop> loops);
  // As much of `time` in each kTrialPeriod as nobody holds. 0 ends the trial. Returns that.
  Duration set_trial(Group& group, Duration time, const std::set<int>& barred = {});
  void vacate(Group& group);

  // Moves `loop` if it must be moved, to `preferred` if it can, and brings its fault up to date.
  // Returns whether its homes have changed.
  bool rehome(Group& group, Loop& loop, const Placement& preferred);

  [[nodiscard]] Reach reach_of(const Group& group, const LoopPlan& plan) const;
  // As in Reach, from each loop's next review on.
  void set_taken(CpuSet taken, CpuSet overrun) {
    taken_ = std::move(taken);
    overrun_ = std::move(overrun);
  }

  [[nodiscard]] const Admission& admission() const { return admission_; }
  // Without the trials.
  [[nodiscard]] Admission firm() const;
  // Without the found programs too.
  [[nodiscard]] Admission asked() const;
  // What `held` leaves, in CPUs.
  [[nodiscard]] double spare(const Admission& held) const;

 private:
  [[nodiscard]] std::vector<pid_t> threads_of(const Cgroup& cgroup) const;
  [[nodiscard]] std::vector<Loop> admit_to(Admission room, const Group& group,
                                           const std::vector<LoopPlan>& plans, bool cut,
                                           double most) const;
  void make_way(Admission room);
  void fit(const Group& group, Loop& loop, Reservation wanted, bool cut, Admission& room) const;
  void place(Loop& loop, const Placement& placement);
  void open(const Group& group, Loop& loop);
  void close(Group& group, Loop& loop);
  void assign(const std::vector<Loop>& loops, const Loop& loop, const std::set<int>& before);
  void end_trials();
  void publish(const Group& group);

  Groups& groups_;
  Scheduler& scheduler_;
  Learner& learner_;
  Journal& journal_;
  Admission admission_;
  CpuSet taken_;
  CpuSet overrun_;
  std::set<std::uint64_t> on_trial_;
  std::size_t loops_ = 0;
};

}  // namespace sps
