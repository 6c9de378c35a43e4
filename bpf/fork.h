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

/* Leaves @t at most @most_ns of lag, and then takes @ns. The loser of a race does neither. */
__noinline int task_limit_lag(struct sps_task *t __arg_nonnull, s64 most_ns, u64 ns)
{
	const struct sps_tree *tree = tree_of(t);
	u64 children_ns = READ_ONCE(t->children_ns);
	s64 lag_ns = task_lag_ns(t, children_ns);

	if (!tree)
		return 0;
	ns += task_lag_ns(t, 0) - (lag_ns < most_ns ? lag_ns : most_ns);
	t->children_clock = sps_node_at(&tree->fair, t->node)->clock;
	__sync_val_compare_and_swap(&t->children_ns, children_ns, ns);
	return 0;
}

/* The new task @t starts where the current task @p stands. */
static __always_inline void task_fork(struct sps_task *t, struct task_struct *p)
{
	struct sps_task *parent = task_of(p);
	u64 ns = uncharged_ns();
	s64 lag_ns;

	if (!parent || parent->asleep)
		return;
	lag_ns = task_lag_ns(parent, parent->children_ns) - ns;
	if (lag_ns > 0) {
		lag_ns >>= 1;
		t->forker_credit_ns = lag_ns;
		task_limit_lag(parent, lag_ns + ns, 0);
	}
	t->attained_ns = sps_las_ran(parent->attained_ns, ns);
	t->forker = p->pid;
	t->cpu = parent->cpu;
	t->node = parent->node;
	t->node_generation = parent->node_generation;
	t->se = parent->se;
	task_limit_lag(t, lag_ns, 0);
}

/*
 * The task @child of @p ends, with @ns not yet charged. Its parent takes over a debt, and has no
 * more credit than its own half and what the child has left. A turn's worth of that comes only
 * from the order in which tasks ran. One that a reservation serves has not waited off the debt
 * that it began with, and would double its parent's.
 */
static __always_inline void bequeath(const struct task_struct *p, struct sps_task *child,
				     struct task_struct *forker, u64 ns)
{
	s64 left_ns = task_lag_ns(child, child->children_ns) - ns;
	u64 kept_ns = child->forker_credit_ns;
	struct sps_task *parent = task_of(forker);

	child->forker = 0;
	/* A younger task only has the parent's pid. */
	if (!parent || forker->start_time > p->start_time || !child->on_tree)
		return;
	if (left_ns > 0)
		kept_ns += sps_sub(left_ns, turn_ns + tick_ns);
	task_limit_lag(parent, kept_ns,
		       left_ns < 0 && forker->cgroups == p->cgroups ? -left_ns : 0);
}

/* @p wakes. A child whose exit does that might pay off its debt by waiting to finish the exit. */
static __always_inline void task_join(struct task_struct *p)
{
	struct task_struct *waker = bpf_get_current_task_btf();
	struct sps_task *child = waker->flags & PF_EXITING ? task_of(waker) : NULL;

	/* One of a higher class counts as asleep. */
	if (child && child->forker == p->pid && !child->asleep)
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
