/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The scheduler's settings and maps. The layouts that the agent shares are in
 * <sps/maps.h>.
 */
#ifndef SPS_BPF_STATE_H
#define SPS_BPF_STATE_H

#include "kfuncs.h"
#include <sps/appeal.h>
#include <sps/event.h>
#include <sps/las.h>
#include <sps/maps.h>
#include <sps/scout.h>
#include <sps/site.h>

/* Set by the agent before loading. */
const volatile struct sps_kernel_enums scx;
const volatile bool tracing;
const volatile bool has_smt;
const volatile bool cpus_differ; /* in appeal, so that one idle CPU may be better than another */
const volatile bool has_timers; /* PREEMPT_RT has no bpf_timer */
const volatile bool weight_per_cpu; /* EEVDF counts a cpu.weight for each CPU it can fill */
const volatile u32 nr_cpus = 1; /* possible ones */
const volatile u32 nr_batch_queues = 1; /* on each */
const volatile u32 nice_weights[NICE_WIDTH];
const volatile u64 tick_ns = SPS_MSEC;
const volatile u64 turn_ns = SPS_TURN_NS; /* scaled by the number of CPUs, like EEVDF's slice */
const volatile s64 irq_regs_from_rq; /* between the two per-CPU variables, or 0 if unknown */
const volatile u32 dump_len = 1;

/* Whether any tag is watched, or `scouting` is set. */
bool watching;
/* Whether the agent wants to hear of untagged threads that may be loops. */
bool scouting;

/* Set before loading too, but only writable memory may be passed to sps_outline functions. */
struct sps_config config;

#define NO_CPU SPS_MAX_CPUS

/* The agent adds 1 after each change to sps_tags. It is never 0. */
u32 tags_generation = 1;

/* Where a task belongs. Written under its rq lock, but for member_assign(). */
struct sps_member {
	u64 cgroup_id; /* what the rest was looked up for */
	u32 generation;
	struct sps_name name; /* likewise, if the tag selects by name */
	bool by_name;
	bool watched;
	u64 group; /* the key of its tag, or 0 */
	u32 loop;
	u32 trial; /* the loop that takes it while it is behind */
	u32 assigned; /* the found loop that it was given to */
	u64 assigned_until_ns;
};

/* What a watched task has done since it was last reported. Written under its rq lock. */
struct sps_run {
	u64 since_ns;
	u64 total_ns; /* its work then */
	u64 fed_by; /* the watched group that woke it, if that is not its own */
	s32 feeder; /* the cause there */
	s32 cause;
	u32 flags;
};

/* Written under the task's rq lock, but where a field says otherwise. */
struct sps_task {
	struct sps_member member;
	struct sps_run run;
	struct sps_scout scout;
	u32 loop; /* the one whose nr_runnable counts it */
	u32 parked; /* 1 + the CPU for which that one's nr_parked does, or 0 */
	u32 asleep; /* a lender reads it without the lock: see follow() */
	bool outside; /* it was last stopped on its way back to user space. It sets this itself */

	u64 slept_ns;
	u64 woke_ns;
	u64 charged_ns; /* se.sum_exec_runtime at the last charge */
	u64 work_ns; /* its CPU time, as on the fastest kind of core */
	u64 attained_ns;
	s32 memory; /* its NUMA node, once it has run */

	/* Its place in the tree of a CPU */
	bool on_tree; /* as a runnable task */
	u32 cpu;
	u32 node;
	u32 node_generation;
	u32 waits_in; /* the node among whose batch tasks it was last queued */
	struct sps_entity se;
	u64 children_ns; /* what they have taken of its credit since its last charge. They write it
			  */
	u64 children_clock; /* its node's, when they last did */
	u64 forker_credit_ns; /* what the fork left it */
	s32 forker; /* a pid */

	/* Its waits, if it is in a loop or has helped one */
	s32 helper; /* the pid that it sleeps for, or 0 */
	u32 loan_loop; /* where it has taken out a loan for that */
	u64 lenders; /* the last four loops that waited for it, 16 bits each. Any CPU writes it */
	struct sps_sites sites;
};

#define SHARED_ARRAY(name, value_type, size)       \
	struct {                                   \
		__uint(type, BPF_MAP_TYPE_ARRAY);  \
		__uint(map_flags, BPF_F_MMAPABLE); \
		__uint(max_entries, size);         \
		__type(key, u32);                  \
		__type(value, value_type);         \
	} name SEC(".maps")

/* The agent sizes those with an entry for each CPU. */
SHARED_ARRAY(sps_cpus, struct sps_cpu, 1);
SHARED_ARRAY(sps_curves, struct sps_curve, 1);
SHARED_ARRAY(sps_loops, struct sps_loop, SPS_LOOP_SLOTS);
SHARED_ARRAY(sps_pieces, struct sps_piece, SPS_MAX_WINDOWS);

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, SPS_LOOP_SLOTS);
	__type(key, u64);
	__type(value, struct sps_tag);
} sps_tags SEC(".maps");

/* The processes of programs that are followed, each with the key of its tag. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, SPS_MAX_PROCESSES);
	__type(key, s32);
	__type(value, u64);
} sps_processes SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_TASK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct sps_task);
} sps_tasks SEC(".maps");

/* The core finds its windows in sps_pieces, through sps_window_at(). */
#define POOL NULL

static __always_inline struct sps_cpu *cpu_at(u32 cpu)
{
	return bpf_map_lookup_elem(&sps_cpus, &cpu);
}

/* Ids start at 1, so that 0 wraps to an index that no array has. */
static __always_inline struct sps_loop *loop_at(u32 id)
{
	u32 index = id - 1;

	return bpf_map_lookup_elem(&sps_loops, &index);
}

static __always_inline struct sps_piece *piece_at(u32 id)
{
	u32 index = id - 1;

	return bpf_map_lookup_elem(&sps_pieces, &index);
}

#define piece_id(l, i) ((l)->pieces[sps_bounded(i, SPS_MAX_PIECES)])

/* Finds the loop and the home of @piece. Returns false if that is NULL. */
static __always_inline bool piece_context(const struct sps_piece *piece, struct sps_loop **l,
					  struct sps_cpu **c)
{
	if (!piece)
		return false;
	*l = loop_at(piece->loop);
	if (!*l)
		return false;
	*c = cpu_at(piece->cpu);
	return *c;
}

/* What a piece has left to lend. Another CPU may read this without the home's lock. */
static __always_inline u64 lendable_ns(const struct sps_piece *piece)
{
	return piece->attached ? sps_sub(piece->window.budget_ns, piece->abroad_ns) : 0;
}

static __always_inline struct sps_window *sps_window_at(const struct sps_pool *pool, u32 id)
{
	return (struct sps_window *)piece_at(id);
}

static __always_inline struct sps_task *task_of(struct task_struct *p)
{
	return bpf_task_storage_get(&sps_tasks, p, NULL, 0);
}

static __always_inline bool may_run_on(const struct task_struct *p, u32 cpu)
{
	return bpf_cpumask_test_cpu(cpu, p->cpus_ptr);
}

static __always_inline bool wants_batch(const struct task_struct *p)
{
	return p->policy == SCHED_BATCH || p->policy == SCHED_IDLE;
}

/* The level at which @p competes without a reservation, as long as it has credit. */
static __always_inline enum sps_level own_level(const struct task_struct *p,
						const struct sps_task *t)
{
	if (sps_las_is_batch(t->attained_ns) || wants_batch(p))
		return SPS_BATCH;
	return p->flags & PF_KTHREAD && p->nr_cpus_allowed == 1 ? SPS_KTHREAD : SPS_TS;
}

/* Whether @c is offline, or a higher scheduling class has held it for a while. */
static __always_inline bool is_absent(const struct sps_cpu *c, u64 now)
{
	if (c->level == SPS_TAKEN)
		return c->offline || now > c->since_ns + SPS_ABSENT_NS;
	/* A higher class may also win the CPU between ops.dispatch() and ops.running(). */
	return c->offline || (c->level != SPS_IDLE && now > c->since_ns + SPS_SILENT_NS);
}

#define rq_of(c) bpf_core_cast((void *)(c)->rq, struct rq)

static __always_inline bool higher_class_waits(const struct sps_cpu *c)
{
	return rq_of(c)->rt.rt_queued;
}

/* No reservation pays for what @c does from now on. */
static __always_inline void stop_serving(struct sps_cpu *c)
{
	c->piece = 0;
	c->lender = 0;
}

/*
 * With core scheduling, a sibling may call ops.dispatch() on behalf of @c. Linux
 * 6.12 deadlocks if that moves a task between two queues.
 */
static __always_inline bool may_move_tasks(const struct sps_cpu *c)
{
	return !has_smt || c->id == bpf_get_smp_processor_id();
}

/*
 * A kick is an irq_work on the calling CPU. One that is queued in that CPU's last moments
 * online is never run, and blocks all its irq_work once it is back, the unloading's too.
 */
__noinline int kick(u32 cpu, u64 flags)
{
	u32 self = bpf_get_smp_processor_id();
	const struct sps_cpu *c = cpu_at(self);
	bool alive = true;

	if (c && c->offline) {
		const struct cpumask *online = scx_bpf_get_online_cpumask();

		alive = bpf_cpumask_test_cpu(self, online);
		scx_bpf_put_cpumask(online);
	}
	if (alive)
		scx_bpf_kick_cpu(cpu, flags);
	return 0;
}

/* Asks @c to choose again at once. */
static __always_inline void preempt(struct sps_cpu *c)
{
	WRITE_ONCE(c->choose_ns, 0);
	kick(c->id, scx.kick_preempt);
}

static __always_inline bool is_asked(const struct sps_cpu *c)
{
	return !READ_ONCE(c->choose_ns);
}

#endif /* SPS_BPF_STATE_H */
