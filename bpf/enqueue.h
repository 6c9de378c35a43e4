/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Queueing a task, and getting a CPU to run it.
 *
 * A task always waits in a queue of its own CPU. One that is going offline can
 * take no task from another's run queue, and gives no notice until it has waited
 * for RCU, whose thread might be the task.
 *
 * A task that wakes with nobody ahead of it is handed the CPU: it goes straight to the
 * local queue, which saves a kick and an ops.dispatch(). No other CPU can take it from
 * there. So unless it is pinned, it must run at once or come back, by SCX_ENQ_IMMED.
 */
#ifndef SPS_BPF_ENQUEUE_H
#define SPS_BPF_ENQUEUE_H

#include "balance.h"
#include "lend.h"
#include "place.h"
#include "preempt.h"
#include "rescue.h"

/* Whether ops.dispatch() would now go on to the untagged work of @c. */
static __always_inline bool reservations_can_wait(struct sps_cpu *c, u64 now)
{
	return !c->kicked && !c->mailbox && !c->asked_by && now < c->ledger.plan.until_ns &&
	       !c->ledger.plan.overruns && !sps_rt_due(&c->ledger, &config);
}

static __always_inline void enqueue_served(struct sps_cpu *c, struct task_struct *p,
					   struct sps_task *t, u32 id, u64 now)
{
	struct sps_piece *piece = piece_at(id);

	task_settle(c, p, t, false, now);
	dsq_insert_sorted(p, piece_queue(id), SPS_SLICE_NS, las_key(p, t, now));
	if (piece && piece->window.away_ns)
		sps_plan_void(&c->ledger);
}

static __always_inline void enqueue_ordinary(struct sps_cpu *c, struct task_struct *p,
					     struct sps_task *t, enum sps_level level, u64 now)
{
	u64 key, dsq = ordinary_wait(c, p, t, level, now, &key);

	dsq_insert_sorted(p, dsq, SPS_SLICE_NS, key);
	if (t->group)
		offer_to_homes(p, t->group);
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
	    c->tree.nr_ts || level == SPS_IDLE || t->group || !reservations_can_wait(c, now))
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
	u64 key;

	/* The last task's time may have made a bill due. */
	if (!c->choice.handed || !c->update_ns || !reservations_can_wait(c, now))
		return false;
	if (c->choice.level == SPS_BATCH)
		return is_unrivalled(c, t, 0);
	return !c->tree.nr_ts || !first_key(ts_queue(c->id), &key) ||
	       !outranks_running(c, key, now);
}

static __always_inline void enqueue_kthread(struct task_struct *p, struct sps_task *t, u64 flags)
{
	/* During a switch, preempting would zero the slice of a task that is queued. */
	bool switching = t->displaced || flags & scx.enq_reenq;

	dsq_insert(p, scx.dsq_local, SPS_SLICE_NS, switching ? 0 : scx.enq_preempt);
}

/* @c is the CPU of @p, and the caller holds its run-queue lock. */
static __always_inline void enqueue(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				    u64 flags)
{
	u64 now = t->displaced ? c->since_ns : bpf_ktime_get_ns();
	enum sps_level level = SPS_RT;
	bool wakes = t->asleep, urgent, runs_now;
	u32 piece;

	if (wakes) {
		/* A kernel thread does not sleep to cheat, so any sleep gives it a fresh start. */
		u64 slept_ns = p->flags & PF_KTHREAD ? SPS_NEVER : sps_sub(now, t->slept_ns);

		t->attained_ns = sps_las_slept(t->attained_ns, slept_ns);
		t->asleep = false;
		t->woke_ns = now;
		if (slept_ns > SPS_SHORT_RUN_NS)
			task_join(p, t);
		if (t->tagged || t->unselected)
			note_waker(t);
		if (t->tagged || t->lender)
			learn_on_wake(p, t, now);
	} else if (!t->displaced) {
		note_requeued(c, p);
	}
	task_regroup(p, t, c->id, now);
	if (wakes)
		lend_on_wake(p, t, now);

	piece = t->group && own_level(p, t) != SPS_KTHREAD ? group_piece(t->group, c->id) : 0;
	if (!piece)
		level = ordinary_level(c, p, t, now);
	if (level == SPS_KTHREAD) {
		enqueue_kthread(p, t, flags);
		return;
	}
	if (piece)
		enqueue_served(c, p, t, piece, now);
	else if (flags & scx.enq_wakeup && hand_over(c, p, t, level, now))
		return;
	else
		enqueue_ordinary(c, p, t, level, now);

	urgent = !t->displaced && preempts(c, p, t, level, piece, now);
	runs_now = urgent && (level != SPS_BATCH || c->level == SPS_IDLE);
	if (t->lender)
		offer_to_lender(t->lender);
	if (level != SPS_IDLE && (!runs_now || is_absent(c, now)))
		offer(p, c->id);
	if (t->displaced) {
		if (level == SPS_TS && c->choice.pending && nr_cpus > 1 && p->nr_cpus_allowed > 1)
			offer_displaced(c, p, now);
		/* The CPU is about to idle, which is right only if @p is throttled. */
		if (flags & scx.enq_last && level != SPS_IDLE)
			preempt(c);
	} else if (c->level == SPS_IDLE && flags & scx.enq_wakeup) {
		/* The kernel itself gets an idle CPU going for a task that wakes there. */
		c->kicked = true;
	} else if (urgent || needs_choice(c, t, now)) {
		preempt(c);
	}
}

#endif /* SPS_BPF_ENQUEUE_H */
