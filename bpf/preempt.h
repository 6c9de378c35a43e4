/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether a task that comes to a CPU preempts the one that runs there.
 *
 * It does if its level is more urgent, or if LAS puts it well ahead. The exception is
 * a wake-up by a producer: a task that began its last few turns with such a wake-up.
 *
 * Example: a sender writes to 20 sockets in turn. If each reader went first, every
 * message would cost two switches. So its wake-ups preempt nobody, on any CPU, and the
 * readers find their messages in bulk. A keystroke still preempts the sender at once.
 */
#ifndef SPS_BPF_PREEMPT_H
#define SPS_BPF_PREEMPT_H

#include "ordinary.h"
#include "waits.h"

/* Whether a task with the LAS key @key is far enough ahead of the one that @c runs. */
static __always_inline bool outranks_running(const struct sps_cpu *c, u64 key, u64 now)
{
	u64 attained_ns = c->turn.attained_ns + sps_sub(now, c->since_ns);

	return sps_las_preempts(key, sps_las_key(attained_ns, c->turn.woke_ns, now));
}

static __always_inline bool first_outranks_running(const struct sps_cpu *c, u64 dsq, u64 now)
{
	u64 key;

	return first_key(dsq, &key) && outranks_running(c, key, now);
}

/* For a wake-up that would preempt. It also notes what makes the waker a producer. */
static __always_inline bool woken_by_producer(u64 now)
{
	struct sps_cpu *c = cpu_at(bpf_get_smp_processor_id());
	bool early;

	if (!c || c->level < SPS_RT)
		return false;
	early = now < c->turn.began_ns + SPS_TURN_NS;
	if ((!early && now >= c->turn.producer_ns) || !waking_task())
		return false;
	c->turn.woke_early |= early;
	return now < c->turn.producer_ns;
}

/* Whether @c should choose again for @p, which has come to wait at @level, or for @piece. */
static __always_inline bool preempts(const struct sps_cpu *c, const struct task_struct *p,
				     const struct sps_task *t, enum sps_level level, u32 piece,
				     u64 now)
{
	if (c->level == SPS_IDLE || (piece && c->piece != piece))
		return c->level >= SPS_BATCH;
	if (!piece && (c->level < SPS_TS || level == SPS_IDLE))
		return false;
	/* A task that is out of credit need not wait for a tick to have its turn. */
	if (level == SPS_BATCH && (!is_responding(p, t, now) || c->choose_ns <= now + turn_ns))
		return false;
	if ((level != SPS_TS || c->level == SPS_TS) &&
	    !outranks_running(c, las_key(p, t, now), now))
		return false;
	return !woken_by_producer(now);
}

/* Whether @c has to choose again for @t, though that outranks nothing there. */
static __always_inline bool needs_choice(const struct sps_cpu *c, const struct sps_task *t, u64 now)
{
	/* Between two tasks, ops.dispatch() may already have looked at the queue. */
	return (t->loop && !c->ledger.plan.until_ns) ||
	       (c->level == SPS_TAKEN && !is_absent(c, now));
}

#endif /* SPS_BPF_PREEMPT_H */
