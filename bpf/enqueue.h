/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Queueing a task, and deciding whether a CPU should choose again for it.
 *
 * Only pinned tasks ever go straight to a local queue. No other CPU can take
 * a task from there, so a SCHED_FIFO task could strand it.
 */
#ifndef SPS_BPF_ENQUEUE_H
#define SPS_BPF_ENQUEUE_H

#include "batch.h"
#include "calm.h"
#include "place.h"

#define SHORT_SLICE_NS SPS_MSEC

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

static __always_inline void enqueue(struct sps_cpu *own, struct task_struct *p, struct sps_task *t,
				    u64 flags)
{
	struct sps_cpu *c = own;
	u32 cpu = own->id;
	bool displaced = t->displaced, runs_now;
	enum sps_level level;
	u32 seat = 0;
	u64 now, key;

	now = displaced ? own->since_ns : bpf_ktime_get_ns();
	if (t->asleep) {
		t->attained_ns = sps_las_slept(t->attained_ns, sps_sub(now, t->turned_ns));
		t->turned_ns = now;
	}
	t->asleep = false;
	t->displaced = false;
	task_regroup(p, t, cpu, now);

	level = own_level(p, t);
	if (level == SPS_KTHREAD) {
		dsq_insert(p, scx.dsq_local, SHORT_SLICE_NS, displaced ? 0 : scx.enq_preempt);
		return;
	}
	key = sps_las_key(t->attained_ns, now);
	if (is_calm(own, now) && !own->handed && !displaced && !t->group &&
	    p->nr_cpus_allowed == 1 &&
	    (own->level == SPS_IDLE || level == SPS_BATCH || !ts_preempts(own, key, now))) {
		own->handed = true;
		dsq_insert(p, scx.dsq_local, SHORT_SLICE_NS, 0);
		return;
	}

	if (nr_cpus > 1 && (is_absent(own, now) || !may_run_on(p, cpu)))
		c = cpu_at(place_ordinary(p, cpu, now)) ?: own;
	if (t->group && c == own)
		seat = group_seat(t->group, cpu);

	calm_end(c);
	if (seat) {
		runs_now = enqueue_seated(c, p, seat, key, now);
	} else if (level == SPS_TS) {
		t->batch = false;
		task_unweigh(t);
		dsq_insert_sorted(p, ts_queue(c->id), key);
		runs_now = !displaced && ts_preempts(c, key, now);
	} else {
		dsq_insert_sorted(p, batch_queue(c->id), batch_place(c, t));
		runs_now = c->level == SPS_IDLE;
	}
	if (t->group && !seat)
		task_park(p, t, c->id);

	if (displaced || !runs_now || c->level == SPS_TAKEN)
		offer(p, c->id);
	if (displaced)
		return;
	/* The kernel itself gets an idle CPU going for a task that wakes there. */
	if (c == own && c->level == SPS_IDLE && flags & scx.enq_wakeup)
		c->kicked = true;
	else if (runs_now || (t->group && !c->ledger.plan.until_ns))
		preempt(c);
	else if (c != own)
		scx_bpf_kick_cpu(c->id, scx.kick_idle);
}

#endif /* SPS_BPF_ENQUEUE_H */
