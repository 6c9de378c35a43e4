/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Credit across a fork and an exit.
 *
 * A child gets half of its parent's credit, and leaves its debt to the parent. While it
 * lives, the parent saves up for good only what the child itself has saved.
 *
 * Example: a script starts one compiler after another, beside a hog. Each starts where the
 * script stands and hands back what it owes, so together they get the share of one task.
 */
#ifndef SPS_BPF_FORK_H
#define SPS_BPF_FORK_H

#include "ordinary.h"

/* What the current task has run, and not yet been charged. The kernel's count may be a tick old. */
static __always_inline u64 uncharged_ns(void)
{
	const struct sps_cpu *c = cpu_at(bpf_get_smp_processor_id());

	return c ? sps_sub(bpf_ktime_get_ns(), c->since_ns) : 0;
}

/* The new task @t starts where the current task @p stands. */
static __always_inline void task_fork(struct sps_task *t, struct task_struct *p)
{
	struct sps_task *parent = task_of(p);
	u64 ns = uncharged_ns();
	s64 lag_ns;

	if (!parent || parent->asleep)
		return;
	lag_ns = task_lag_ns(parent) - ns - parent->children_ns;
	t->attained_ns = sps_las_ran(parent->attained_ns, ns);
	t->forker = p->pid;
	t->cpu = parent->cpu;
	t->node = parent->node;
	t->node_generation = parent->node_generation;
	t->se = parent->se;
	t->children_ns = ns + parent->children_ns;
	if (lag_ns > 0) {
		t->forker_credit_ns = (u64)lag_ns / 2;
		t->children_ns += t->forker_credit_ns;
		__sync_fetch_and_add(&parent->children_ns, t->forker_credit_ns);
	}
}

/*
 * The task @child of @p ends, with @ns not yet charged. Its parent takes over a debt, and has no
 * more credit than its own half and what the child has left. A turn's worth of that comes only
 * from the order in which tasks ran.
 */
static __always_inline void bequeath(const struct task_struct *p, struct sps_task *child,
				     struct task_struct *forker, u64 ns)
{
	s64 left_ns = task_lag_ns(child) - child->children_ns - ns;
	u64 kept_ns = child->forker_credit_ns;
	struct sps_task *parent = task_of(forker);
	s64 saved_ns;

	child->forker = 0;
	if (!parent)
		return;
	if (left_ns > 0)
		kept_ns += sps_sub(left_ns, SPS_SLICE_NS + tick_ns);
	saved_ns = task_lag_ns(parent) - parent->children_ns - kept_ns;
	if (saved_ns > 0)
		__sync_fetch_and_add(&parent->children_ns, saved_ns);
	if (left_ns < 0 && forker->cgroups == p->cgroups)
		__sync_fetch_and_add(&parent->children_ns, -left_ns);
}

/* @p wakes. A child whose exit does that might pay off its debt by waiting to finish the exit. */
static __always_inline void task_join(struct task_struct *p)
{
	struct task_struct *waker = bpf_get_current_task_btf();
	struct sps_task *child = waker->flags & PF_EXITING ? task_of(waker) : NULL;

	if (child && child->forker == p->pid)
		bequeath(waker, child, p, uncharged_ns());
}

static __always_inline void task_exit(const struct task_struct *p, struct sps_task *t)
{
	struct task_struct *forker = t->forker ? bpf_task_from_pid(t->forker) : NULL;

	if (!forker)
		return;
	bequeath(p, t, forker, 0);
	bpf_task_release(forker);
}

#endif /* SPS_BPF_FORK_H */
