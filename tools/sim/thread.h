// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/fair.h>
#include <sps/share.h>

#include <deque>
#include <set>
#include <vector>

#include "sim/cpu.h"
#include "workload/workload.h"

namespace sps::lab {

struct Thread;

struct QueueOrder {
  bool operator()(const Thread* a, const Thread* b) const;
};

// Runnable threads by their keys. A thread stays in its queue while it runs.
using Queue = std::set<Thread*, QueueOrder>;

// A task as it runs: its jobs, one after another.
struct Thread {
  struct Pending {
    Job job;
    bool on_time;
  };

  const Task* task;
  JobStream stream;
  Job upcoming{};
  std::deque<Pending> jobs{};  // released and unfinished
  Duration job_left{};         // of the first of them
  Duration work_left{};        // of them all

  // These three only for an SRT task.
  sps_window* window = nullptr;
  u32 id = 0;
  Cpu* home = nullptr;

  sps_entity entity{};
  u64 attained_ns = 0;
  Duration slept_at{};
  Duration woke_at{};
  Queue* queue = nullptr;
  u64 key = 0;

  Duration granted{};  // so far, in the slice that is being chosen

  // How long it can run at `level` before it sleeps or belongs to another.
  [[nodiscard]] Duration limit(sps_level level) const {
    if (level != SPS_RT && level != SPS_OVERRUN && level != SPS_IDLE_ALLOCATION) {
      return work_left;
    }
    const u64 overrun_ns =
        level == SPS_RT ? 0 : sps_sub(window->overrun_cap_ns, window->overrun_ns);
    return std::min(work_left, from_ns(window->budget_ns + overrun_ns));
  }
};

// Threads are in one array, so their addresses break ties the same way in every run.
inline bool QueueOrder::operator()(const Thread* a, const Thread* b) const {
  return a->key != b->key ? sps_before(a->key, b->key) : a < b;
}

struct Grant {
  Thread* thread;
  sps_level level;
  Duration time;
};

// Who gets how much CPU time from `start` to `end`.
struct Slice {
  Duration start{};
  Duration end{};
  Duration stamp{};  // the finishing time of jobs that finish in it
  std::vector<Grant> grants{};
};

}  // namespace sps::lab
