// SPDX-License-Identifier: GPL-2.0
#include "kernel/bpf/scheduler.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <malloc.h>
#include <sps.skel.h>
#include <sys/utsname.h>

#include <algorithm>
#include <atomic>
#include <bit>

#include "kernel/bpf/enums.h"
#include "kernel/checks.h"
#include "kernel/clock.h"
#include "kernel/cpu_waker.h"
#include "kernel/files.h"
#include "kernel/governor.h"
#include "kernel/sched_ext.h"
#include "kernel/topology.h"
#include "model/weight.h"

namespace sps {
namespace {

// Exit kinds from here up are errors. The value is ABI, as schedulers print it.
constexpr int kFirstErrorKind = 1024;

constexpr u32 kVerifierStatistics = 4;

// A queue takes memory on every CPU, and a CPU of a large machine serves fewer cgroups at a time.
constexpr int kBatchQueuesInAll = 1024;
constexpr int kBatchQueuesPerCpu = 64;

// EEVDF lengthens its slice each time that the CPUs double, up to this many.
constexpr std::size_t kCpusThatScale = 8;

constexpr Duration kGovernorInterval = std::chrono::seconds(5);

// A starved agent reads events more slowly than they come, and must still answer requests.
constexpr Duration kLongestDrain = std::chrono::milliseconds(300);
constexpr int kEventsAtOnce = 128;

template <libbpf_print_level kMost>
int print_libbpf(libbpf_print_level level, const char* format, va_list args) {
  return level <= kMost ? std::vfprintf(stderr, format, args) : 0;
}

// The member of `ring` that follows `cpu`, going round.
u32 next_in(const CpuSet& ring, int cpu) {
  const auto next = ring.upper_bound(cpu);
  return next == ring.end() ? *ring.begin() : *next;
}

}  // namespace

Scheduler::Scheduler(const SchedulerSettings& settings)
    : skeleton_(nullptr, sps_bpf__destroy), events_(nullptr, ring_buffer__free) {
  libbpf_set_print(settings.verbose ? print_libbpf<LIBBPF_DEBUG> : print_libbpf<LIBBPF_WARN>);
  bpf_object_open_opts opening{};
  opening.sz = sizeof(opening);
  opening.kernel_log_level = settings.verbose ? kVerifierStatistics : 0;
  skeleton_.reset(sps_bpf__open_opts(&opening));
  if (!skeleton_) {
    fail_errno("cannot open the BPF scheduler");
  }
  configure(settings);
  if (sps_bpf__load(skeleton_.get()) != 0) {
    fail_errno("the kernel refused the BPF scheduler (--verbose tells more)");
  }

  const auto& maps = skeleton_->maps;
  cpus_ = Mapping<sps_cpu>(skeleton_->rodata->nr_cpus, bpf_map__fd(maps.sps_cpus));
  curves_ = Mapping<sps_curve>(cpus_.size(), bpf_map__fd(maps.sps_curves));
  loops_.emplace(*skeleton_);

  const auto on_event = [](void* self, void* data, std::size_t /*size*/) {
    const sps_event_kind kind = *static_cast<const sps_event_kind*>(data);
    const Handlers& handlers = *static_cast<Scheduler*>(self)->handlers_;
    if (kind == SPS_EVENT_JOB) {
      handlers.job(*static_cast<const sps_job_event*>(data));
    } else if (kind == SPS_EVENT_RUN) {
      handlers.run(*static_cast<const sps_run_event*>(data));
    } else if (kind == SPS_EVENT_NOMINEE) {
      handlers.nominee(*static_cast<const sps_nominee_event*>(data));
    }
    return 0;
  };
  events_.reset(ring_buffer__new(bpf_map__fd(maps.sps_events), on_event, this, nullptr));
  if (!events_) {
    fail_errno("cannot open the ring buffer");
  }
  // Loading went through megabytes of BTF, which are free again.
  malloc_trim(0);
}

Scheduler& Scheduler::start() {
  describe_cpus();
  if (!skeleton_->rodata->has_timers) {
    start_pulse();
  }
  skeleton_->links.sps_ops = bpf_map__attach_struct_ops(skeleton_->maps.sps_ops);
  if (skeleton_->links.sps_ops == nullptr) {
    fail_errno("the kernel would not start the scheduler (dmesg tells more)");
  }
  return *this;
}

Scheduler::~Scheduler() {
  const CpuWaker waker;
  sps_bpf__detach(skeleton_.get());
}

void Scheduler::configure(const SchedulerSettings& settings) {
  const int cpus = possible_cpu_count();
  if (cpus > SPS_MAX_CPUS) {
    fail("this machine can have {} CPUs, and the limit is {}: boot with nr_cpus={}", cpus,
         SPS_MAX_CPUS, SPS_MAX_CPUS);
  }
  const KernelEnums enums = read_kernel_enums();
  timespec tick{};
  clock_getres(CLOCK_MONOTONIC_COARSE, &tick);

  skeleton_->bss->config = core_config(settings.policy, settings.quantum);
  auto& constants = *skeleton_->rodata;
  constants.scx = enums.for_bpf;
  constants.tracing = settings.trace;
  constants.has_smt = smt_possible();
  constants.cpus_differ = cpus > 1 && cpus_may_differ();
  constants.has_timers = !is_preempt_rt();
  constants.weight_per_cpu = enums.weight_per_cpu;
  constants.irq_regs_from_rq = enums.irq_regs_from_rq;
  constants.nr_cpus = cpus;
  constants.nr_batch_queues = std::clamp(kBatchQueuesInAll / cpus, 2, kBatchQueuesPerCpu);
  constants.tick_ns = to_ns(from_timespec(tick));
  constants.turn_ns = SPS_TURN_NS * std::bit_width(std::min(online_cpus().size(), kCpusThatScale));
  constants.dump_len = settings.exit_dump_len;
  int nice = -20;
  for (u32& weight : constants.nice_weights) {
    weight = nice_weight(nice++);
  }

  const auto& maps = skeleton_->maps;
  for (bpf_map* map : {maps.sps_cpus, maps.sps_curves, maps.sps_timers}) {
    bpf_map__set_max_entries(map, cpus);
  }
  bpf_map__set_value_size(maps.sps_dump, settings.exit_dump_len);
  auto& ops = *skeleton_->struct_ops.sps_ops;
  ops.exit_dump_len = settings.exit_dump_len;
  // A hotplug from now until we are attached leads to a reload too.
  ops.hotplug_seq = std::stoull(read_file("/sys/kernel/sched_ext/hotplug_seq").value_or("0"));
  ops.flags = enums.ops_flags;
  restart_code_ = enums.restart_code;

  if (enums.for_bpf.enq_immed != 0) {
    bpf_program__set_autoload(std::exchange(ops.cpu_release, nullptr), false);
  }
  utsname kernel{};
  uname(&kernel);
  if (!constants.has_smt || !lets_us_order_siblings(kernel.release)) {
    bpf_program__set_autoload(std::exchange(ops.core_sched_before, nullptr), false);
  }
}

void Scheduler::describe_cpus() {
  const CpuSet online = online_cpus();
  const CpuSet nohz_full = nohz_full_cpus();
  const u64 now = to_ns(read_clock());
  for (int id = 0; id < cpu_count(); ++id) {
    sps_cpu& cpu = cpus_[id];
    cpu.id = id;
    cpu.offline = !online.contains(id);
    cpu.nohz_full = nohz_full.contains(id);
    cpu.since_ns = cpu.averages.at_ns = now;
    cpu.perf = SPS_PERF_ONE;
    cpu.governor.drops = SPS_PERF_DROPS;
  }
  follow_topology();
  follow_governor();
}

// The kernel tells nobody of a new governor, and a laptop may get one whenever it is plugged in.
void Scheduler::follow_governor() {
  if (const Duration now = read_clock(); now >= governor_due_) {
    governor_due_ = now + kGovernorInterval;
    std::atomic_ref(skeleton_->bss->governor_rate_ns) = to_ns(governor_rate());
  }
}

// An offline CPU does no harm in a ring, but the kernel tells only of those that are online.
void Scheduler::follow_topology() {
  CpuSet ready = online();
  if (pulse_) {
    pulse_->follow(ready, homes_);
  }
  if (std::ranges::includes(described_, ready)) {
    return;
  }
  described_ = std::move(ready);
  cores_ = read_cores();
  for (const auto& [id, node] : read_numa_nodes()) {
    cpus_[id].numa_node = node;
  }
  for (int id = 0; id < cpu_count(); ++id) {
    cpus_[id].speed = static_cast<u32>(core_of(cores_, id).speed * SPS_ONE);
    cpus_[id].neighbour = next_in(cache_siblings(id), id);
    cpus_[id].sibling = next_in(core_siblings(id), id);
  }
  for (int id = 0; id < cpu_count(); ++id) {
    cpus_[id].probe = id;
  }
}

Duration Scheduler::time_at(int cpu, sps_level level) const {
  const sps_cpu& state = cpus_[cpu];
  const u64 current_ns = state.level == level ? sps_sub(to_ns(read_clock()), state.since_ns) : 0;
  return from_ns(state.level_ns[level] + current_ns);
}

CpuSet Scheduler::online() const {
  // The scheduler hears of a CPU's going before sysfs shows it.
  CpuSet cpus = online_cpus();
  std::erase_if(cpus, [&](int cpu) { return cpus_[cpu].offline; });
  return cpus;
}

u32 Scheduler::hotplug_count() const { return std::atomic_ref(skeleton_->bss->nr_hotplugs); }

const sps_table& Scheduler::table(int cpu) const { return curves_[cpu].tables[curves_[cpu].live]; }

void Scheduler::set_table(int cpu, const sps_table& table) {
  sps_curve& curve = curves_[cpu];
  const u32 spare = 1 - curve.live;
  curve.tables[spare] = table;
  std::atomic_ref(curve.live) = spare;
}

void Scheduler::set_home(int cpu, bool home) {
  const bool changed = home ? homes_.insert(cpu).second : homes_.erase(cpu) != 0;
  if (changed && pulse_) {
    pulse_->set_home(cpu, home);
  }
}

void Scheduler::start_pulse() {
  sps_config& config = skeleton_->bss->config;
  config.lateness_ns = to_ns(Pulse::kFast);
  config.margin_ns += config.lateness_ns;
  config.quantum_ns = std::max(config.quantum_ns, 2 * config.lateness_ns);
  pulse_.emplace(skeleton_->progs.sps_pulse, cpu_count()).follow(online(), homes_);
}

Duration Scheduler::min_deadline() const {
  return skeleton_->rodata->has_timers ? kMinPeriod : Pulse::kMinDeadline;
}

bool Scheduler::replace_failed_timers() {
  if (pulse_ || !std::atomic_ref(skeleton_->bss->timer_failed)) {
    return false;
  }
  start_pulse();
  return true;
}

bool Scheduler::has_seen_limit() const { return std::atomic_ref(skeleton_->bss->seen_limit); }

sps_cgroup Scheduler::cgroup(u64 id) const {
  sps_cgroup cgroup{};
  bpf_map_lookup_elem(bpf_map__fd(skeleton_->maps.sps_cgroups), &id, &cgroup);
  return cgroup;
}

int Scheduler::event_fd() const { return ring_buffer__epoll_fd(events_.get()); }

void Scheduler::drain(const Handlers& handlers) {
  follow_governor();
  handlers_ = &handlers;
  const Duration until = read_clock() + kLongestDrain;
  while (ring_buffer__consume_n(events_.get(), kEventsAtOnce) == kEventsAtOnce &&
         read_clock() < until) {
  }
}

std::optional<Ejection> Scheduler::ejection() const {
  sps_exit& exit = skeleton_->bss->exit_info;
  const int kind = std::atomic_ref(exit.kind);
  if (kind == 0) {
    return std::nullopt;
  }
  std::string dump(skeleton_->rodata->dump_len, '\0');
  const u32 first = 0;
  bpf_map_lookup_elem(bpf_map__fd(skeleton_->maps.sps_dump), &first, dump.data());
  dump.resize(std::strlen(dump.c_str()));
  return Ejection{.reason = exit.reason,
                  .message = exit.message,
                  .dump = dump,
                  .error = kind >= kFirstErrorKind,
                  .restart = (static_cast<u64>(exit.code) & restart_code_) != 0};
}

std::map<std::string, u32> Scheduler::verified_instructions() const {
  std::map<std::string, u32> counts;
  bpf_program* program = nullptr;
  bpf_object__for_each_program(program, skeleton_->obj) {
    bpf_prog_info info{};
    u32 size = sizeof(info);
    bpf_prog_get_info_by_fd(bpf_program__fd(program), &info, &size);
    counts[bpf_program__name(program)] = info.verified_insns;
  }
  return counts;
}

}  // namespace sps
