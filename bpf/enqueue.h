/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Queueing a task, and getting a CPU to run it.
 *
 * A task always waits in a queue of its own CPU. One that is going offline can
 * take no task from another's run queue, and gives no notice until it has waited
 * for RCU, whose thread might be the task.
 */
#ifndef SPS_BPF_ENQUEUE_H
#define SPS_BPF_ENQUEUE_H

#include "balance.h"
#include "fork.h"
#include "lend.h"
#include "members.h"
#include "place.h"
#include "siblings.h"
#include "turn.h"

static __always_inline void enqueue_served(struct sps_cpu *c, struct task_struct *p,
					   struct sps_task *t, u32 id, u64 now)
{
	struct sps_piece *piece = piece_at(id);

	task_settle(c, p, t, false, now);
	dsq_insert_sorted(p, piece_queue(id), turn_ns, las_key(p, t, now));
	if (piece && piece->window.away_ns)
		sps_plan_void(&c->ledger);
}

static __always_inline void enqueue_ordinary(struct sps_cpu *c, struct task_struct *p,
					     struct sps_task *t, enum sps_level level, u64 now)
{
	u64 key, dsq = ordinary_wait(c, p, t, level, now, &key);

	dsq_insert_sorted(p, dsq, turn_ns, key);
	if (t->loop)
		offer_to_homes(p, t->loop);
}

static __always_inline void task_wake(struct task_struct *p, struct sps_task *t, u64 now)
{
	/* A kernel thread does not sleep to cheat, so any sleep gives it a fresh start. */
	u64 slept_ns = p->flags & PF_KTHREAD ? SPS_NEVER : sps_sub(now, t->slept_ns);

	t->attained_ns = sps_las_slept(t->attained_ns, slept_ns);
	smp_store_mb(t->asleep, false); /* pairs with set_lender() */
	t->woke_ns = now;
	if (slept_ns > SPS_SHORT_RUN_NS)
		task_join(p);
	member_refresh(p, t, now);
	if (watching)
		begin_run(p, t, now);
	if (t->member.loop || t->lenders)
		learn_on_wake(p, t, now);
}

/* Looks for a CPU for @p, which has just lost @c and waits there at @level. */
static __always_inline void announce_displaced(struct sps_cpu *c, struct task_struct *p,
					       enum sps_level level, u64 flags, u64 now)
{
	if (level == SPS_IDLE || c->state == SPS_SENDING)
		return;
	/* A per-CPU kernel thread is soon done, and a hog that fled from each would wander. */
	if (nr_cpus > 1 && level == SPS_BATCH && c->state != SPS_SWITCHING &&
	    !higher_class_waits(c) && !is_empty(scx.dsq_local_on | c->id))
		return;
	if (!offer(p, c->id) && level == SPS_TS && c->state == SPS_SWITCHING)
		offer_to_busy(c, p, now);
	/* The CPU is about to idle, which would be right only if @p were throttled. */
	if (flags & scx.enq_last && !is_forced_idle(c))
		preempt(c);
}

/* Likewise for any other task, for which @c itself must choose again by @due_ns. */
static __always_inline void announce(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				     enum sps_level level, u64 due_ns, u64 flags, u64 now)
{
	bool absent = is_absent(c, now);
	/* Between two tasks, ops.dispatch() may already have looked at the queue. */
	bool stale = (t->loop && !c->ledger.plan.until_ns) || (c->level == SPS_TAKEN && !absent);

	/* A batch task may have to wait for more than the next choice. */
	if (level != SPS_IDLE &&
	    (due_ns > now || absent || (level == SPS_BATCH && c->level != SPS_IDLE)))
		offer(p, c->id);
	/* The kernel itself gets an idle CPU going for a task that wakes there. */
	if (c->level == SPS_IDLE && flags & scx.enq_wakeup)
		c->choose_ns = 0;
	else if (due_ns <= now || stale)
		preempt(c);
	else if (due_ns < c->choose_ns)
		choose_again_by(c, due_ns, now);
}

/* @t has settled on @c, and the current task has woken it. An exit is for fork.h. */
static __always_inline void relay(const struct sps_cpu *c, struct sps_task *t,
				  struct task_struct *current, u64 now)
{
	const struct sps_task *waker = current->flags & PF_EXITING ? NULL : task_of(current);

	if (waker && waker->on_tree && !c->lender && waker->cpu == c->id && waker->node == t->node)
		sps_fair_relay(&t->se, &waker->se, sps_min(sps_sub(now, c->since_ns), turn_ns));
}

/* @c is the CPU of @p, and the caller holds its run-queue lock. */
static __always_inline void enqueue(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				    u64 flags)
{
	struct task_struct *current = bpf_get_current_task_btf();
	bool wakes = t->asleep, displaced = !wakes && p == current;
	bool by_task = wakes && waking_task();
	u64 now = displaced ? c->since_ns : bpf_ktime_get_ns();
	enum sps_level level = SPS_RT;
	u32 piece;

	if (wakes) {
		task_wake(p, t, now);
		boost_for_io(c, p, now);
	} else if (!displaced) {
		note_requeued(c, p);
	}
	task_regroup(p, t, c->id, now);
	if (wakes)
		lend_on_wake(p, t, now);

	piece = task_piece(p, t, c->id);
	if (piece) {
		enqueue_served(c, p, t, piece, now);
	} else {
		task_settle(c, p, t, true, now);
		if (by_task && flags & scx.enq_wakeup)
			relay(c, t, current, now);
		level = settled_level(c, p, t);
		if (level == SPS_KTHREAD) {
			/* During a switch, preempting would zero the slice of a queued task. */
			dsq_insert(p, scx.dsq_local, turn_ns,
				   displaced || flags & scx.enq_reenq ? 0 : scx.enq_preempt);
			return;
		}
		enqueue_ordinary(c, p, t, level, now);
	}

	if (t->lenders)
		offer_to_lenders(t);
	if (displaced)
		announce_displaced(c, p, level, flags, now);
	else
		announce(c, p, t, level, choice_due(c, p, t, level, piece, by_task, now), flags,
			 now);
}

#endif /* SPS_BPF_ENQUEUE_H */
