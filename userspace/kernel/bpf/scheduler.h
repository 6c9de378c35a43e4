// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/event.h>
#include <sps/maps.h>

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "kernel/bpf/loop_table.h"
#include "kernel/bpf/pulse.h"
#include "model/policy.h"

struct ring_buffer;
struct sps_bpf;

namespace sps {

struct SchedulerSettings {
  Policy policy = Policy::kSps;
  Duration quantum = kDefaultQuantum;
  bool trace = false;
  bool verbose = false;  // pass libbpf's progress on to stderr
  u32 exit_dump_len = 32768;
};

// Why the kernel unloaded the scheduler.
struct Ejection {
  std::string reason;
  std::string message;
  std::string dump;
  bool error;    // and not someone's wish, such as sysrq-S
  bool restart;  // the kernel asks to have it loaded again
};

// The BPF scheduler. It schedules the machine from start() on, for as long as this lives.
class Scheduler {
 public:
  struct Handlers {
    std::function<void(const sps_job_event&)> job;
    std::function<void(const sps_run_event&)> run;
    std::function<void(const sps_nominee_event&)> nominee{};
  };

  // Has the kernel verify it, which takes long and may be done while another one runs.
  // Throws Error if the kernel refuses, as does start().
  explicit Scheduler(const SchedulerSettings& settings);
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  ~Scheduler();

  Scheduler& start();

  LoopTable& loops() { return *loops_; }

  [[nodiscard]] int cpu_count() const { return static_cast<int>(cpus_.size()); }
  [[nodiscard]] const sps_cpu& cpu(int cpu) const { return cpus_[cpu]; }
  // The time that `cpu` has spent at `level` since loading.
  [[nodiscard]] Duration time_at(int cpu, sps_level level) const;
  [[nodiscard]] CpuSet online() const;
  [[nodiscard]] u32 hotplug_count() const;
  // Tells the scheduler which cores and caches the CPUs that have come online belong to.
  void follow_topology();
  [[nodiscard]] const Cores& cores() const { return cores_; }

  [[nodiscard]] const sps_table& table(int cpu) const;
  void set_table(int cpu, const sps_table& table);
  void set_home(int cpu, bool home);

  // The shortest period or deadline that this kernel's timers can serve.
  [[nodiscard]] Duration min_deadline() const;
  // If a timer has failed to start, has a Pulse take over, and returns true that once.
  bool replace_failed_timers();

  // Whether any task has run under a cpu.max.
  [[nodiscard]] bool has_seen_limit() const;
  // All zero if no task of that cgroup has run.
  [[nodiscard]] sps_cgroup cgroup(u64 id) const;

  // Becomes readable on hotplug, a failed timer and ejection. Jobs pile up silently until drain().
  [[nodiscard]] int event_fd() const;
  void drain(const Handlers& handlers);

  [[nodiscard]] std::optional<Ejection> ejection() const;

  // By program: how many instructions the verifier went through.
  [[nodiscard]] std::map<std::string, u32> verified_instructions() const;

 private:
  void configure(const SchedulerSettings& settings);
  void describe_cpus();
  void follow_governor();
  void start_pulse();

  std::unique_ptr<sps_bpf, void (*)(sps_bpf*)> skeleton_;
  std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> events_;
  Mapping<sps_cpu> cpus_;
  Mapping<sps_curve> curves_;
  std::optional<LoopTable> loops_;
  std::optional<Pulse> pulse_;
  CpuSet homes_;
  CpuSet described_;
  Cores cores_;
  Duration governor_due_{};
  const Handlers* handlers_ = nullptr;
  u64 restart_code_ = 0;
};

}  // namespace sps
