/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Queueing a task, and deciding whether a CPU should choose again for it.
 *
 * A task always waits in a queue of its own CPU. One that is going offline can
 * take no task from another's run queue, and gives no notice until it has waited
 * for RCU, whose thread might be the task.
 *
 * Only pinned tasks ever go straight to a local queue. No other CPU can take a
 * task from there, so a SCHED_FIFO task could strand it.
 */
#ifndef SPS_BPF_ENQUEUE_H
#define SPS_BPF_ENQUEUE_H

#include "balance.h"
#include "lend.h"
#include "rescue.h"

/* Whether a task with the LAS key @key should displace what @c runs, within that one's queue. */
static __always_inline bool outranks_running(const struct sps_cpu *c, u64 key, u64 now)
{
	u64 attained_ns = c->attained_ns + sps_sub(now, c->since_ns);

	return now >= c->shielded_ns &&
	       sps_las_preempts(key, sps_las_key(attained_ns, c->woke_ns, now));
}

static __always_inline bool ts_preempts(const struct sps_cpu *c, u64 key, u64 now)
{
	if (c->level == SPS_TS)
		return outranks_running(c, key, now);
	return c->level > SPS_TS && now >= c->shielded_ns;
}

/*
 * Whether @c has nothing to choose from but @nr tasks, and no chore is due. A pinned
 * task that wakes there goes straight to the local queue, and the switch needs no
 * ops.dispatch(). Should a rival turn up first, ops.running() has the CPU choose after all.
 */
static __always_inline bool is_uncontended(const struct sps_cpu *c, s32 nr, u64 now)
{
	const struct sps_tree *tree = tree_at(c->id);

	return tree && tree->fair.nr_tasks <= nr && now < c->update_ns && !c->ledger.nr_awake &&
	       !c->mailbox;
}

/* These two return whether @p is likely to run at once. */
static __always_inline bool enqueue_served(struct sps_cpu *c, struct task_struct *p,
					   struct sps_task *t, u32 id, u64 now)
{
	struct sps_tree *tree = tree_at(c->id);
	struct sps_piece *piece = piece_at(id);
	u64 key = las_key(p, t, now);

	if (tree)
		task_settle(tree, c->id, p, t, false, now);
	dsq_insert_sorted(p, piece_queue(id), SPS_SLICE_NS, key);
	if (piece && piece->window.away_ns)
		sps_plan_void(&c->ledger);
	return c->piece == id ? outranks_running(c, key, now) : c->level >= SPS_BATCH;
}

static __always_inline bool enqueue_ordinary(struct sps_cpu *c, struct task_struct *p,
					     struct sps_task *t, enum sps_level level, u64 now)
{
	u64 key, dsq = ordinary_wait(p, t, level, now, &key);

	dsq_insert_sorted(p, dsq, SPS_SLICE_NS, key);
	if (t->group)
		offer_to_homes(p, t->group);
	return level == SPS_TS ? ts_preempts(c, key, now) : c->level == SPS_IDLE;
}

/* Returns whether @p, which competes at @level, went straight to the local queue. */
static __always_inline bool enqueue_local(struct sps_cpu *c, struct task_struct *p,
					  struct sps_task *t, enum sps_level level, u64 flags,
					  u64 now)
{
	if (level == SPS_KTHREAD) {
		/* During a switch, preempting would zero the slice of a task that is queued. */
		bool switching = t->displaced || flags & scx.enq_reenq;

		dsq_insert(p, scx.dsq_local, SPS_SLICE_NS, switching ? 0 : scx.enq_preempt);
		return true;
	}
	if (p->nr_cpus_allowed > 1 || level == SPS_IDLE || !(flags & scx.enq_wakeup) || t->group ||
	    c->handed || c->level == SPS_TAKEN ||
	    !is_uncontended(c, c->level == SPS_IDLE ? 1 : 2, now) ||
	    (c->level != SPS_IDLE && level == SPS_TS && ts_preempts(c, las_key(p, t, now), now)))
		return false;
	c->handed = true;
	dsq_insert(p, scx.dsq_local, SPS_SLICE_NS, 0);
	return true;
}

/* Whether @c should choose again for @p, which waits at @level and outranks nothing there. */
static __always_inline bool needs_choice(const struct sps_cpu *c, const struct task_struct *p,
					 const struct sps_task *t, enum sps_level level, u64 now)
{
	if (t->group && !c->ledger.plan.until_ns)
		return true;
	/* It is out of credit, but need not wait for a tick to have its turn. */
	if (level == SPS_BATCH && is_responding(p, t, now) && c->level >= SPS_TS &&
	    c->choose_ns > now + SPS_TURN_NS && outranks_running(c, las_key(p, t, now), now))
		return true;
	/* Between two tasks, ops.dispatch() may already have looked at the queue. */
	return c->level == SPS_TAKEN && !is_absent(c, now);
}

/* @c is the CPU of @p, and the caller holds its run-queue lock. */
static __always_inline void enqueue(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				    u64 flags)
{
	u64 now = t->displaced ? c->since_ns : bpf_ktime_get_ns();
	enum sps_level level = SPS_RT;
	bool wakes = t->asleep, runs_now;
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
	if (piece) {
		runs_now = enqueue_served(c, p, t, piece, now);
	} else {
		level = ordinary_level(p, t, c->id, now);
		if (enqueue_local(c, p, t, level, flags, now))
			return;
		runs_now = enqueue_ordinary(c, p, t, level, now);
	}

	if (t->lender)
		offer_to_lender(t->lender);
	if (level != SPS_IDLE && (t->displaced || !runs_now || is_absent(c, now)))
		offer(p, c->id);
	if (t->displaced) {
		/* The CPU is about to idle, which is right only if @p is throttled. */
		if (flags & scx.enq_last && level != SPS_IDLE)
			preempt(c);
	} else if (c->level == SPS_IDLE && flags & scx.enq_wakeup) {
		/* The kernel itself gets an idle CPU going for a task that wakes there. */
		c->kicked = true;
	} else if (runs_now || needs_choice(c, p, t, level, now)) {
		preempt(c);
	}
}

#endif /* SPS_BPF_ENQUEUE_H */
