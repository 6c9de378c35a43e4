/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Core scheduling. If the threads of a core have chosen tasks that do not trust each other,
 * the kernel runs one and forces the other thread to idle. That counts as time taken from us.
 *
 * Each choice on either thread opens the contest anew, and a waiting task beats a running one.
 * So the loser must not ask for a choice, or the two would do nothing but switch.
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
static __always_inline u32 core_rank(const struct task_struct *p)
{
	const struct sps_cpu *c = cpu_at(scx_bpf_task_cpu(p));

	if (!p->on_cpu && ns_since(p->scx.runnable_at) >= SPS_OVERDUE_NS)
		return 0;
	if (!c)
		return SPS_TS;
	/* Until the task that it chose has run, it cannot choose a job that has woken since. */
	if (c->state == SPS_SWITCHING && c->ledger.nr_awake && c->choice.level == SPS_BATCH)
		return SPS_RT;
	return sps_min(c->choice.level, SPS_TS);
}

static __always_inline bool wins_core(const struct task_struct *a, const struct task_struct *b)
{
	u32 rank = core_rank(a), other = core_rank(b);

	if (rank != other)
		return rank < other;
	if (!a->on_cpu != !b->on_cpu)
		return !a->on_cpu;
	return sps_before(a->scx.runnable_at, b->scx.runnable_at);
}

#endif /* SPS_BPF_SIBLINGS_H */
