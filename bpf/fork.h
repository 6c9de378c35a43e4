/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Credit across a fork and an exit.
 *
 * A child gets half of its parent's credit, and leaves its debt to the parent. Waiting
 * for its exit saves up only what the child itself has saved.
 *
 * Example: a script starts one compiler after another, beside a hog. Each starts where the
 * script stands and hands back what it owes, so together they get the share of one task.
 */
#ifndef SPS_BPF_FORK_H
#define SPS_BPF_FORK_H

#include "ordinary.h"

/* The new task @t starts where @p stands, the slice that is under way included. */
static __always_inline void task_fork(struct sps_task *t, struct task_struct *p)
{
	const struct sps_cpu *c = cpu_at(bpf_get_smp_processor_id());
	struct sps_task *parent = task_of(p);
	s64 lag_ns;
	u64 ns;

	if (!c || !parent || parent->asleep)
		return;
	/* The kernel's count of its CPU time may be a tick old. */
	ns = sps_sub(bpf_ktime_get_ns(), c->since_ns);
	lag_ns = task_lag_ns(parent) - ns - parent->children_ns;
	t->attained_ns = sps_las_ran(parent->attained_ns, ns);
	t->forker = p->pid;
	t->cpu = parent->cpu;
	t->node = parent->node;
	t->node_generation = parent->node_generation;
	t->se = parent->se;
	t->children_ns = ns + parent->children_ns;
	if (lag_ns > 0) {
		t->forker_credit_ns = lag_ns;
		t->children_ns += (u64)lag_ns / 2;
		__sync_fetch_and_add(&parent->children_ns, (u64)lag_ns / 2);
	}
}

/*
 * If a child's exit is what wakes @p, it keeps no more credit than it had at that fork, or than
 * the child has saved. A turn's worth of that comes only from the order in which tasks ran.
 */
static __always_inline void task_join(const struct task_struct *p, struct sps_task *t)
{
	struct task_struct *waker = bpf_get_current_task_btf();
	const struct sps_task *child = waker->flags & PF_EXITING ? task_of(waker) : NULL;
	s64 kept_ns, saved_ns;

	if (!child || child->forker != p->pid)
		return;
	kept_ns = task_lag_ns(child) - child->children_ns - SPS_SLICE_NS - tick_ns;
	if (kept_ns < (s64)child->forker_credit_ns)
		kept_ns = child->forker_credit_ns;
	saved_ns = task_lag_ns(t) - t->children_ns - kept_ns;
	if (saved_ns > 0)
		__sync_fetch_and_add(&t->children_ns, saved_ns);
}

static __always_inline void task_exit(const struct task_struct *p, const struct sps_task *t)
{
	s64 lag_ns = task_lag_ns(t);
	struct task_struct *forker = lag_ns < 0 && t->forker ? bpf_task_from_pid(t->forker) : NULL;
	struct sps_task *parent;

	if (!forker)
		return;
	parent = task_of(forker);
	if (parent && forker->cgroups == p->cgroups)
		__sync_fetch_and_add(&parent->children_ns, -lag_ns);
	bpf_task_release(forker);
}

#endif /* SPS_BPF_FORK_H */
