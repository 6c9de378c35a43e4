// SPDX-License-Identifier: GPL-2.0
// What the agent tells its clients. fields() gives each member's name in JSON, where durations
// are in nanoseconds. `make reference` copies the comments with three slashes into the docs.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "model/admission.h"
#include "model/backlog.h"
#include "model/trace.h"

namespace sps {

// Of one loop. For a group, the terms are those of its largest and the figures those of all.
struct LoopState {
  Reservation reservation;
  Duration held{};  // at its homes, for each release. On slower cores it is more than it reserved
  double util = 0;
  CpuSet cpus;
  std::string threads;
  bool early = false;
  bool automatic = false;

  std::uint64_t jobs = 0;
  std::uint64_t misses = 0;
  std::uint64_t overruns = 0;
  std::uint64_t doubtful_jobs = 0;
  bool misses_known = true;
  Duration used{};
  Duration lent{};
  Duration guaranteed{};
  Duration lost{};
  Duration response_p50{};
  Duration response_p99{};
  Duration response_max{};

  /// A loop
  static void fields(auto& self, auto field) {
    /// its terms now, as on the fastest kind of core
    field("period_ns", self.reservation.period);
    field("deadline_ns", self.reservation.deadline);
    field("reservation_ns", self.reservation.time);
    /// the time that this takes on its home CPUs
    field("held_ns", self.held);
    /// the reservation ÷ the deadline
    field("util", self.util);
    /// its home CPUs
    field("cpus", self.cpus);
    /// the names that it selects (`""` is all), whether it is served at once, and whether it is
    /// sized automatically
    field("threads", self.threads);
    field("early", self.early);
    field("auto", self.automatic);
    /// counts since it was tagged, or the scheduler loaded
    field("jobs", self.jobs);
    field("misses", self.misses);
    field("overruns", self.overruns);
    /// jobs that may or may not have missed; false if those exceed 1%
    field("doubtful_jobs", self.doubtful_jobs);
    field("misses_known", self.misses_known);
    /// its CPU time, and what it lent to tasks that it waited for
    field("used_ns", self.used);
    field("lent_ns", self.lent);
    /// the time that went ahead of short jobs; budget still undelivered at a deadline
    field("guaranteed_ns", self.guaranteed);
    field("lost_ns", self.lost);
    /// of its latest 200 jobs
    field("response_p50_ns", self.response_p50);
    field("response_p99_ns", self.response_p99);
    field("response_max_ns", self.response_max);
  }
};

struct GroupState : LoopState {
  std::string label;  // as people know it: "mpv[812]", "mpd.service" or "/audio"
  std::string cgroup;
  std::uint64_t cgroup_id = 0;
  int pid = 0;  // if the tag is on a program in that cgroup, and not on all of it
  std::string state;
  std::string note;
  std::string origin;
  std::uint32_t user = 0;
  std::string pod;
  std::uint64_t processes = 0;  // that it follows outside a cgroup of its own
  std::string period_state;     // "" unless the period is automatic
  Duration max_reservation{};
  double target_miss = 0;
  std::vector<LoopState> loops;

  // "/audio", or "PID 812 in /session.scope".
  [[nodiscard]] std::string name() const;

  /// A group, in `groups` of `list`. It also has the fields of a loop: the terms of its largest,
  /// and the counts of all
  static void fields(auto& self, auto field) {
    /// as `spsctl list` shows it
    field("name", self.label);
    /// its path, and its inode number
    field("cgroup", self.cgroup);
    field("cgroup_id", self.cgroup_id);
    /// its oldest process, if it has no cgroup of its own
    field("pid", self.pid);
    /// `ok`, `watching` (it has no loop), `partial` (its main thread never sleeps), `degraded`
    /// (the promise does not hold) or `unreadable`; and why
    field("state", self.state);
    field("note", self.note);
    /// `manual`, `rule`, `container`, `user` or `found`; whose ceiling it counts against
    field("origin", self.origin);
    field("user", self.user);
    /// `NAMESPACE/NAME`, or empty
    field("pod", self.pod);
    /// how many it has outside a cgroup of its own
    field("processes", self.processes);
    /// `searching`, `found`, `paused` or `none`; empty if the period was given
    field("period_state", self.period_state);
    /// for an automatic reservation
    field("max_reservation_ns", self.max_reservation);
    field("target_miss", self.target_miss);
    LoopState::fields(self, field);
    /// each of its loops
    field("loops", self.loops);
  }
};

// A cgroup that a rule matches, and that admission turned down.
struct Refusal {
  std::string cgroup;
  std::string note;

  /// A cgroup whose rule is waiting, in `refused` of `list`
  static void fields(auto& self, auto field) {
    /// which, and why
    field("cgroup", self.cgroup);
    field("note", self.note);
  }
};

// A cgroup with a cpu.max of its own. The kernel's cpu.stat does not count our throttling.
struct LimitState {
  std::string cgroup;
  double cpus = 0;
  std::uint64_t throttles = 0;
  Duration throttled{};

  /// A cgroup with a `cpu.max`, in `limits` of `list`
  static void fields(auto& self, auto field) {
    /// its path, and its limit in CPUs
    field("cgroup", self.cgroup);
    field("cpus", self.cpus);
    /// how often and how long it was throttled, over all CPUs
    field("throttles", self.throttles);
    field("throttled_ns", self.throttled);
  }
};

struct GroupList {
  std::vector<GroupState> groups;  // by name
  std::vector<Refusal> refused;
  std::vector<LimitState> limits;  // by name

  static void fields(auto& self, auto field) {
    field("groups", self.groups);
    field("refused", self.refused);
    field("limits", self.limits);
  }
};

// Of one process.
struct Standing {
  std::vector<GroupState> groups{};  // the one that it is in, if any
  std::string obstacle{};            // why it would not be protected by itself, or ""

  static void fields(auto& self, auto field) {
    field("groups", self.groups);
    field("obstacle", self.obstacle);
  }
};

struct AgentState;

struct CpuState {
  int cpu = 0;
  double util = 0;
  double k = 0;
  double idle = 0;
  double perf = 0;
  double capacity = 1;
  std::uint64_t plans = 0;
  std::uint64_t timers = 0;
  std::uint64_t rescues = 0;
  std::map<std::string, Duration> time;  // by level
  std::vector<double> table;             // these two are empty unless it is a home
  std::vector<double> tail;

  // By level: the fraction of its time since `before`. Empty if it was offline then.
  [[nodiscard]] std::map<std::string, double> shares_since(const AgentState& before) const;

  /// A CPU, in `cpus` of `status`
  static void fields(auto& self, auto field) {
    /// its number, its reserved share, the constant of its curve, and its mean spare share
    field("cpu", self.cpu);
    field("util", self.util);
    field("k", self.k);
    field("idle", self.idle);
    /// the speed that it asks for, and that of its kind of core, up to 1
    field("perf", self.perf);
    field("capacity", self.capacity);
    /// how often it planned, set its timer, and rescued a task
    field("plans", self.plans);
    field("timers", self.timers);
    field("rescues", self.rescues);
    /// by the levels that `scx_sps --help-stats` explains
    field("time_ns", self.time);
    /// its curve, and the chance of each demand, in 64 steps
    field("table", self.table);
    field("tail", self.tail);
  }
};

struct AgentState {
  bool ready = false;
  std::string version;
  int pid = 0;
  Duration loaded{};
  std::string policy;
  Duration quantum{};
  double cap = 0;
  Duration window_cost{};
  std::uint64_t groups = 0;
  std::uint64_t rules = 0;
  std::uint64_t jobs = 0;
  std::uint64_t misses = 0;
  std::uint64_t overruns = 0;
  std::uint64_t lost_events = 0;
  std::map<std::string, std::uint32_t> verified_instructions;
  std::vector<CpuState> cpus;

  // Whether its counters go on from those of `before`.
  [[nodiscard]] bool continues(const AgentState& before) const { return loaded == before.loaded; }

  /// The agent, from `status`
  static void fields(auto& self, auto field) {
    /// of the agent
    field("ready", self.ready);
    field("version", self.version);
    field("pid", self.pid);
    /// when counters began, on `CLOCK_MONOTONIC`
    field("loaded_ns", self.loaded);
    /// its settings
    field("policy", self.policy);
    field("quantum_ns", self.quantum);
    field("cap", self.cap);
    /// what waking and switching cost for each job on this machine
    field("window_cost_ns", self.window_cost);
    /// how many there are
    field("groups", self.groups);
    field("rules", self.rules);
    /// of all groups, removed ones included
    field("jobs", self.jobs);
    field("misses", self.misses);
    field("overruns", self.overruns);
    /// jobs that it did not hear of
    field("lost_events", self.lost_events);
    /// by BPF program
    field("verified_instructions", self.verified_instructions);
    /// each online CPU
    field("cpus", self.cpus);
  }
};

struct CpuRoom {
  int cpu = 0;
  double room = 0;

  static void fields(auto& self, auto field) {
    field("cpu", self.cpu);
    field("room", self.room);
  }
};

// What pods may reserve, in CPUs, including what they have reserved already.
struct PodRoom {
  double max_reservation = 0;
  double max_total = 0;
  std::vector<CpuRoom> cpus;

  static void fields(auto& self, auto field) {
    field("max_reservation", self.max_reservation);
    field("max_total", self.max_total);
    field("cpus", self.cpus);
  }
};

struct JobState : Job {
  std::string cgroup;
  int loop = 0;

  static void fields(auto& self, auto field) {
    field("cgroup", self.cgroup);
    field("release_ns", self.release);
    field("response_ns", self.response);
    field("execution_ns", self.execution);
    field("guaranteed_ns", self.guaranteed);
    field("missed", self.missed);
    field("overran", self.overran);
    field("doubtful", self.doubtful);
    field("loop", self.loop);
  }
};

// Jobs are numbered from 0 as they end.
struct JobBatch {
  std::vector<JobState> jobs;
  std::uint64_t next = 0;     // the number to ask from next
  std::uint64_t skipped = 0;  // asked for, but no longer kept
  bool more = false;

  static void fields(auto& self, auto field) {
    field("jobs", self.jobs);
    field("next", self.next);
    field("skipped", self.skipped);
    field("more", self.more);
  }
};

struct RunState : Run {
  std::string name;

  static void fields(auto& self, auto field) {
    field("thread", self.thread);
    field("name", self.name);
    field("cause", self.cause);
    field("woke_ns", self.woke);
    field("end_ns", self.end);
    field("used_ns", self.used);
    field("flags", self.flags);
  }
};

// What a watched group did since the last request.
struct Sighting {
  std::string cgroup;
  std::uint64_t watch = 0;  // to name in the next request
  Duration used{};          // since the watch began
  std::vector<RunState> runs;
  std::vector<Duration> burst_starts;
  std::vector<Duration> burst_uses;
  // One entry in each for every time that one of its threads went to sleep.
  std::vector<int> thread_ids;
  std::vector<Duration> thread_wakes;
  std::vector<Duration> thread_sleeps;
  std::vector<Duration> thread_totals;  // its CPU time since it began

  static void fields(auto& self, auto field) {
    field("cgroup", self.cgroup);
    field("watch", self.watch);
    field("used_ns", self.used);
    field("runs", self.runs);
    field("burst_start_ns", self.burst_starts);
    field("burst_used_ns", self.burst_uses);
    field("thread_id", self.thread_ids);
    field("thread_woke_ns", self.thread_wakes);
    field("thread_slept_ns", self.thread_sleeps);
    field("thread_total_ns", self.thread_totals);
  }
};

}  // namespace sps
