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
#include "handover.h"
#include "lend.h"
#include "members.h"
#include "place.h"
#include "rescue.h"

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
	if (t->loop)
		offer_to_homes(p, t->loop);
}

static __always_inline void enqueue_kthread(struct task_struct *p, struct sps_task *t, u64 flags)
{
	/* During a switch, preempting would zero the slice of a task that is queued. */
	bool switching = t->displaced || flags & scx.enq_reenq;

	dsq_insert(p, scx.dsq_local, SPS_SLICE_NS, switching ? 0 : scx.enq_preempt);
}

static __always_inline void task_wake(struct task_struct *p, struct sps_task *t, u64 now)
{
	/* A kernel thread does not sleep to cheat, so any sleep gives it a fresh start. */
	u64 slept_ns = p->flags & PF_KTHREAD ? SPS_NEVER : sps_sub(now, t->slept_ns);

	t->attained_ns = sps_las_slept(t->attained_ns, slept_ns);
	t->asleep = false;
	t->woke_ns = now;
	if (slept_ns > SPS_SHORT_RUN_NS)
		task_join(p);
	member_refresh(p, t, now);
	if (watching)
		begin_run(p, t, now);
	if (t->member.loop || t->lender)
		learn_on_wake(p, t, now);
}

/* Looks for a CPU for @p, which has just lost @c and waits there at @level. */
static __always_inline void announce_displaced(struct sps_cpu *c, struct task_struct *p,
					       enum sps_level level, u64 flags, u64 now)
{
	if (level == SPS_IDLE)
		return;
	if (!offer(p, c->id) && level == SPS_TS && c->choice.pending)
		offer_to_busy(c, p, now);
	/* The CPU is about to idle, which would be right only if @p were throttled. */
	if (flags & scx.enq_last)
		preempt(c);
}

/* Likewise for any other task. @c itself chooses again if the task is @urgent there. */
static __always_inline void announce(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				     enum sps_level level, bool urgent, u64 flags, u64 now)
{
	/* Even an urgent batch task has to wait for its turn. */
	bool waits = !urgent || (level == SPS_BATCH && c->level != SPS_IDLE) || is_absent(c, now);

	if (waits && level != SPS_IDLE)
		offer(p, c->id);
	/* The kernel itself gets an idle CPU going for a task that wakes there. */
	if (c->level == SPS_IDLE && flags & scx.enq_wakeup)
		c->kicked = true;
	else if (urgent || needs_choice(c, t, now))
		preempt(c);
}

/* @c is the CPU of @p, and the caller holds its run-queue lock. */
static __always_inline void enqueue(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				    u64 flags)
{
	u64 now = t->displaced ? c->since_ns : bpf_ktime_get_ns();
	enum sps_level level = SPS_RT;
	bool wakes = t->asleep;
	u32 piece;

	if (wakes)
		task_wake(p, t, now);
	else if (!t->displaced)
		note_requeued(c, p);
	task_regroup(p, t, c->id, now);
	if (wakes)
		lend_on_wake(p, t, now);

	piece = task_piece(p, t, c->id);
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

	if (t->lender)
		offer_to_lender(t->lender);
	if (t->displaced)
		announce_displaced(c, p, level, flags, now);
	else
		announce(c, p, t, level, preempts(c, p, t, level, piece, now), flags, now);
}

#endif /* SPS_BPF_ENQUEUE_H */
