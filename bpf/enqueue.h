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

#include "batch.h"
#include "calm.h"
#include "place.h"
#include "starve.h"

#define SHORT_SLICE_NS SPS_MSEC
#define KTHREAD_HEAD_START_NS (10 * SPS_SEC)

/* Whether a task with the LAS key @key should displace what @c runs, within that one's queue. */
static __always_inline bool outranks_running(const struct sps_cpu *c, u64 key, u64 now)
{
	u64 attained_ns = c->attained_ns + sps_sub(now, c->since_ns);

	return sps_las_preempts(key, sps_las_key(attained_ns, now));
}

static __always_inline bool ts_preempts(const struct sps_cpu *c, u64 key, u64 now)
{
	/* Between two tasks, ops.dispatch() may already have looked at the queue. */
	if (c->level == SPS_TAKEN)
		return !is_absent(c, now);
	if (c->level < SPS_TS || now < c->shielded_ns)
		return false;
	return c->level > SPS_TS || outranks_running(c, key, now);
}

/* Returns whether @p is likely to run at once. */
static __always_inline bool enqueue_seated(struct sps_cpu *c, struct task_struct *p, u32 seat,
					   u64 key, u64 now)
{
	struct sps_piece *piece = piece_at(seat);

	dsq_insert_sorted(p, piece_queue(seat), key);
	if (piece && piece->window.away_ns)
		sps_plan_void(&c->ledger);
	if (c->piece == seat)
		return now >= c->shielded_ns && outranks_running(c, key, now);
	return c->level >= SPS_BATCH;
}

/* Lets idle CPUs know that @p waits on @cpu, and wakes one. */
static __always_inline void offer(struct task_struct *p, u32 cpu)
{
	s32 idle;

	if (nr_cpus == 1 || p->nr_cpus_allowed == 1)
		return;
	word_add(crowded_word(cpu), cpu);
	idle = scx_bpf_pick_idle_cpu(p->cpus_ptr, 0);
	if (idle >= 0)
		scx_bpf_kick_cpu(idle, scx.kick_idle);
}

static __always_inline void preempt(struct sps_cpu *c)
{
	c->kicked = true;
	scx_bpf_kick_cpu(c->id, scx.kick_preempt);
}

/* @c is the CPU of @p, and the caller holds its run-queue lock. */
static __always_inline void enqueue(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				    u64 flags)
{
	bool displaced = t->displaced, runs_now;
	/* A change of settings takes a waiting task out of any queue, the starved one too. */
	bool starved = !displaced && !t->asleep && has_waited(p, STARVED_NS);
	u64 now = displaced ? c->since_ns : bpf_ktime_get_ns();
	enum sps_level level;
	u32 seat = 0;
	u64 key;

	if (t->asleep) {
		/* A kernel thread does not sleep to cheat, so any sleep gives it a fresh start. */
		u64 slept_ns = p->flags & PF_KTHREAD ? SPS_NEVER : sps_sub(now, t->turned_ns);

		t->attained_ns = sps_las_slept(t->attained_ns, slept_ns);
		t->turned_ns = now;
	}
	t->asleep = false;
	t->displaced = false;
	task_regroup(p, t, c->id, now);

	level = own_level(p, t);
	if (level == SPS_KTHREAD) {
		/* During a switch, preempting would zero the slice of a task that is queued. */
		bool switching = displaced || flags & scx.enq_reenq;

		dsq_insert(p, scx.dsq_local, SHORT_SLICE_NS, switching ? 0 : scx.enq_preempt);
		return;
	}
	/* The machine depends on kernel threads, so no backlog of TS tasks goes before them. */
	key = sps_las_key(t->attained_ns,
			  p->flags & PF_KTHREAD ? sps_sub(now, KTHREAD_HEAD_START_NS) : now);
	if (is_calm(c, now) && !c->handed && !displaced && !t->group && p->nr_cpus_allowed == 1 &&
	    (c->level == SPS_IDLE || level == SPS_BATCH || !ts_preempts(c, key, now))) {
		c->handed = true;
		dsq_insert(p, scx.dsq_local, SHORT_SLICE_NS, 0);
		return;
	}

	calm_end(c);
	if (starved)
		owe_rescue(p, t, MIN_RESCUE_NS / 2);
	else if (t->group)
		seat = group_seat(t->group, c->id);
	if (seat) {
		t->owed_ns = 0;
		runs_now = enqueue_seated(c, p, seat, key, now);
	} else if (t->owed_ns) {
		dsq_insert_sorted(p, starved_queue(c->id), t->starved_key);
		c->starving = true;
		runs_now = c->level == SPS_IDLE;
	} else if (level == SPS_TS) {
		t->batch = false;
		task_unweigh(t);
		dsq_insert_sorted(p, ts_queue(c->id), key);
		runs_now = !displaced && ts_preempts(c, key, now);
	} else {
		task_weigh(p, t, now);
		dsq_insert_sorted(p, batch_queue(c->id), batch_place(c, t));
		runs_now = c->level == SPS_IDLE;
	}
	if (t->group && !seat)
		task_park(p, t, c->id);

	if (displaced || !runs_now || c->level == SPS_TAKEN || is_absent(c, now))
		offer(p, c->id);
	if (displaced)
		return;
	/* The kernel itself gets an idle CPU going for a task that wakes there. */
	if (c->level == SPS_IDLE && flags & scx.enq_wakeup)
		c->kicked = true;
	else if (runs_now || (t->group && !c->ledger.plan.until_ns))
		preempt(c);
}

#endif /* SPS_BPF_ENQUEUE_H */
