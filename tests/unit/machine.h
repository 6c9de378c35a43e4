// SPDX-License-Identifier: GPL-2.0
// One CPU that runs the policy core as the BPF scheduler does, beside a TS task that never sleeps.
#pragma once

#include <sps/release.h>
#include <sps/share.h>

#include <deque>
#include <functional>
#include <utility>
#include <vector>

namespace sps::test {

struct Burst {
  u64 release_ns;
  u64 cost_ns;
};

struct Program {
  u64 period_ns;
  u64 reservation_ns;
  std::function<Burst()> next;  // in order of release
  u64 join_ns = 0;
  u64 leave_ns = SPS_NEVER;
};

struct Fate {
  u64 jobs = 0;
  // Not counted: jobs released before its first window could open, or in a window that such a
  // job ran late into.
  u64 misses = 0;
  u64 ran_ns = 0;
  u64 guaranteed_ns = 0;
};

class Machine {
 public:
  Machine(const sps_config& config, const sps_table& table, const std::vector<Program>& programs)
      : config_(config), table_(table), windows_(programs.size()) {
    for (const Program& program : programs) {
      tasks_.push_back({program});
      tasks_.back().upcoming = tasks_.back().program.next();
    }
    pool_ = {windows_.data(), static_cast<u32>(windows_.size())};
  }

  void set_table(const sps_table& table) { table_ = table; }
  [[nodiscard]] const Fate& fate(std::size_t index) const { return tasks_[index].fate; }
  [[nodiscard]] const sps_window& window(std::size_t index) const { return windows_[index]; }

  void run_until(u64 end_ns) {
    while (now_ < end_ns) {
      u64 next_ns = end_ns;
      for (u32 id = 1; id <= tasks_.size(); ++id) {
        next_ns = sps_min(next_ns, update(id));
      }
      sps_report report{};
      if (now_ >= ledger_.plan.until_ns) {
        while (const u32 id = sps_next_expired(&ledger_, &pool_, now_)) {
          sps_carry(&ledger_, &pool_, &config_, id, now_, &report);
        }
        sps_make_plan(&ledger_, &pool_, &config_, &table_, now_);
      }
      run_one(next_ns);
    }
  }

 private:
  struct Task {
    Program program;
    Burst upcoming{};
    std::deque<Burst> backlog{};
    bool attached = false;
    u64 covered_from_ns = 0;
    u64 finished_ns = 0;
    Fate fate{};
  };

  // Enters what is due for the task, and returns when more will be.
  u64 update(u32 id) {
    Task& task = tasks_[id - 1];
    sps_window& window = windows_[id - 1];
    const Program& program = task.program;
    if (now_ >= program.leave_ns) {
      if (std::exchange(task.attached, false)) {
        sps_detach(&ledger_, &pool_, id);
      }
      return SPS_NEVER;
    }
    if (now_ < program.join_ns) {
      return program.join_ns;
    }
    if (!std::exchange(task.attached, true)) {
      sps_window_init(&window, program.period_ns, program.period_ns, program.reservation_ns);
      sps_attach(&ledger_, &pool_, &config_, id, now_);
      task.covered_from_ns = window.deadline_ns;
    }
    for (; task.upcoming.release_ns <= now_; task.upcoming = program.next()) {
      task.backlog.push_back(task.upcoming);
    }
    if (!task.backlog.empty() && !window.awake) {
      sps_wake(&ledger_, &pool_, &config_, id, 0, now_, now_);
    }
    return sps_min(task.upcoming.release_ns, program.leave_ns);
  }

  void run_one(u64 limit_ns) {
    const bool rt = sps_rt_due(&ledger_, &config_);
    const u32 id = rt ? ledger_.plan.ready : ledger_.plan.overruns;
    sps_window* window = sps_window_at(&pool_, id);
    const sps_level level = rt ? SPS_RT : id != 0 ? SPS_OVERRUN : SPS_TS;
    u64 ns = sps_min(limit_ns, sps_next_choice(&ledger_, &config_, level, window, now_)) - now_;
    if (window != nullptr) {
      ns = sps_min(ns, tasks_[id - 1].backlog.front().cost_ns);
    }
    now_ += ns;
    sps_elapse(&ledger_, ns);
    if (window != nullptr) {
      sps_charge(&ledger_, &pool_, id, level, ns);
      work(id, ns, rt);
    }
  }

  void work(u32 id, u64 ns, bool guaranteed) {
    Task& task = tasks_[id - 1];
    task.fate.ran_ns += ns;
    task.fate.guaranteed_ns += guaranteed ? ns : 0;
    Burst& job = task.backlog.front();
    job.cost_ns -= ns;
    if (job.cost_ns > 0) {
      return;
    }
    ++task.fate.jobs;
    const bool late = now_ > job.release_ns + task.program.period_ns;
    const bool behind = late || job.release_ns < task.finished_ns;
    task.finished_ns = now_;
    if (behind && job.release_ns < task.covered_from_ns) {
      task.covered_from_ns = sps_max(task.covered_from_ns, windows_[id - 1].deadline_ns);
    } else if (late) {
      ++task.fate.misses;
    }
    task.backlog.pop_front();
    if (task.backlog.empty()) {
      sps_report report{};
      sps_complete(&ledger_, &pool_, id, now_, &report);
    }
  }

  sps_config config_;
  sps_table table_;
  std::vector<sps_window> windows_;
  std::vector<Task> tasks_;
  sps_pool pool_{};
  sps_ledger ledger_{};
  u64 now_ = 0;
};

}  // namespace sps::test
