/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Handing a CPU to a task that wakes with nobody ahead of it.
 *
 * The task goes straight to the local queue, which saves a kick and an ops.dispatch().
 * No other CPU can take it from there. So unless it is pinned, it must run at once or
 * come back, by SCX_ENQ_IMMED. When it starts, the choice is checked once more.
 */
#ifndef SPS_BPF_HANDOVER_H
#define SPS_BPF_HANDOVER_H

#include "preempt.h"

/* Whether ops.dispatch() would now go on to the untagged work of @c. */
static __always_inline bool reservations_can_wait(struct sps_cpu *c, u64 now)
{
	return !c->kicked && !c->mailbox && !c->asked_by && now < c->ledger.plan.until_ns &&
	       !c->ledger.plan.overruns && !sps_rt_due(&c->ledger, &config);
}

/*
 * Whether the batch task @t would be picked once @nr_ahead running tasks have slept: it has the
 * CPU to itself then, or its cgroup's credit. Its own debt is only to its siblings.
 */
static __always_inline bool is_unrivalled(const struct sps_cpu *c, const struct sps_task *t,
					  s32 nr_ahead)
{
	const struct sps_fair *fair = &c->tree.fair;
	const struct sps_node *node = sps_node_at(fair, t->node);

	if (c->tree.nr_ts || c->ledger.nr_awake)
		return false;
	return fair->nr_tasks <= 1 + nr_ahead ||
	       (node->nr_tasks <= 1 + nr_ahead && !node->nr_children &&
		sps_node_credit(fair, t->node, false) == SPS_IN_CREDIT);
}

/* Returns whether @p, which wakes at @level, was handed @c. */
static __always_inline bool hand_over(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				      enum sps_level level, u64 now)
{
	bool pinned = p->nr_cpus_allowed == 1;
	u64 flags = 0;

	/* The chores of ops.dispatch() have to see waking tasks too, and must not be put off. */
	if (now >= c->update_ns || c->level < SPS_TS || c->choice.pending || c->choice.handed ||
	    c->tree.nr_ts || level == SPS_IDLE || t->loop || !reservations_can_wait(c, now))
		return false;
	if (level == SPS_BATCH && !is_unrivalled(c, t, c->level != SPS_IDLE))
		return false;

	if (c->level == SPS_IDLE || (level == SPS_TS && preempts(c, p, t, level, 0, now))) {
		/* A kernel thread may be there already. */
		if ((!pinned && !scx.enq_immed) || !is_empty(scx.dsq_local_on | c->id))
			return false;
		flags = scx.enq_preempt | scx.enq_immed;
	} else if (!pinned || c->ledger.nr_awake) {
		return false;
	}
	c->choice.level = level;
	c->choice.handed = true;
	dsq_insert(p, scx.dsq_local, SPS_SLICE_NS, flags);
	return true;
}

/* Whether ops.dispatch() would keep the task that was handed @c, and has just started there. */
static __always_inline bool handed_rightly(struct sps_cpu *c, const struct sps_task *t, u64 now)
{
	/* The last task's time may have made a bill due. */
	if (!c->choice.handed || !c->update_ns || !reservations_can_wait(c, now))
		return false;
	if (c->choice.level == SPS_BATCH)
		return is_unrivalled(c, t, 0);
	return !c->tree.nr_ts || !first_outranks_running(c, ts_queue(c->id), now);
}

#endif /* SPS_BPF_HANDOVER_H */
