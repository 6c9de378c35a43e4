/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Core scheduling. If the threads of a core have chosen tasks that do not trust each other,
 * the kernel runs one and forces the other thread to idle. That counts as time taken from us.
 *
 * Each choice on either thread opens the contest anew. The more urgent task wins it, and among
 * equals the threads take turns. The loser must not ask for a choice, or both would only choose.
 */
#ifndef SPS_BPF_SIBLINGS_H
#define SPS_BPF_SIBLINGS_H

#include "rescue.h"

/* For @c, which is about to idle. */
static __always_inline bool is_forced_idle(const struct sps_cpu *c)
{
	const struct rq *rq = rq_of(c);

	return has_smt && bpf_core_field_exists(rq->core_forceidle_count) && rq->core_enabled &&
	       rq->core->core_forceidle_count && rq->nr_running;
}

/* Less goes first: a task that is overdue, then what goes before TS tasks, then any other. */
static __always_inline u32 core_rank(const struct sps_cpu *c, const struct task_struct *p)
{
	if (!p->on_cpu && ns_since(p->scx.runnable_at) >= SPS_OVERDUE_NS)
		return 0;
	/* Until the task that it chose has run, it cannot choose a job that has woken since. */
	if (c->state == SPS_SWITCHING && c->ledger.nr_awake && c->choice.level == SPS_BATCH)
		return SPS_RT;
	return sps_min(c->choice.level, SPS_TS);
}

/* Whether the task that @c runs keeps the core from one of its rank that waits on @other. */
static __always_inline bool keeps_core(const struct sps_cpu *c, const struct sps_cpu *other)
{
	return c->choice.level <= other->choice.level &&
	       bpf_ktime_get_ns() + SPS_MIN_RUN_NS < c->turn.began_ns + turn_ns;
}

static __always_inline bool wins_core(const struct task_struct *a, const struct task_struct *b)
{
	const struct sps_cpu *c = cpu_at(scx_bpf_task_cpu(a)), *other = cpu_at(scx_bpf_task_cpu(b));

	/* The kernel also sorts the tasks of one CPU, to find one that may share the core. */
	if (!c || !other || c == other)
		return sps_before(a->scx.runnable_at, b->scx.runnable_at);
	if (core_rank(c, a) != core_rank(other, b))
		return core_rank(c, a) < core_rank(other, b);
	if (!a->on_cpu != !b->on_cpu)
		return a->on_cpu ? keeps_core(c, other) : !keeps_core(other, c);
	return c->turn.began_ns < other->turn.began_ns;
}

#endif /* SPS_BPF_SIBLINGS_H */
