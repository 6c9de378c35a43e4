/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Turns. A task that gets a CPU has it for a turn, which is about as long as EEVDF's slice.
 * While a task waits that could be chosen next, the timer ends the turn on time. While
 * none does, the turn runs out unnoticed, and whoever comes then need not wait.
 *
 * A more urgent task cuts a turn short if a timer or a device has woken it. If another
 * task has, it must also far outweigh the running one, as anything does cpu.idle.
 *
 * Example: a sender writes to 20 sockets. If each reader went first, every message would
 * cost two switches. They wait for the end of its turn, and find their messages in bulk.
 * A keystroke still preempts the sender at once.
 */
#ifndef SPS_BPF_TURN_H
#define SPS_BPF_TURN_H

#include "ordinary.h"
#include "speed.h"
#include "timer.h"

/* The LAS key of the task that @c runs. */
static __always_inline u64 running_key(const struct sps_cpu *c, u64 now)
{
	return sps_las_key(c->turn.attained_ns + sps_sub(now, c->since_ns), c->turn.woke_ns, now);
}

/*
 * A little less for a TS task, so that with both switches a fast loop waits no longer than a slice.
 * Far less for one that the rest outweigh: it pays with a long wait, and may hold a lock meanwhile.
 */
__noinline u64 turn_length(const struct sps_cpu *c __arg_nonnull)
{
	const struct sps_fair *fair = &c->tree.fair;
	u64 weight;

	if (c->level == SPS_TS)
		return turn_ns - (SPS_TURN_NS - SPS_SHORT_TURN_NS);
	if (c->level != SPS_BATCH || fair->nr_tasks <= 1)
		return turn_ns;
	weight = sps_fair_root_weight(fair, c->turn.node, c->turn.weight);
	if (SPS_OUTWEIGH * weight * fair->nr_tasks < fair->nodes[0].load)
		return SPS_SHORT_TURN_NS / 2;
	return turn_ns;
}

/* When a waiting task could be chosen in place of @t, which runs on @c: 0 for now. */
static __always_inline u64 rivalled_at(const struct sps_cpu *c, const struct sps_task *t, u64 now)
{
	const struct sps_tree *tree = &c->tree;
	s64 debt_ns;

	if (c->piece)
		return is_empty(piece_queue(c->piece)) ? SPS_NEVER : 0;
	if (c->level < SPS_TS || tree->fair.nr_tasks <= 1)
		return SPS_NEVER;
	if (c->level != SPS_TS || tree->nr_ts)
		return 0;
	debt_ns = sps_fair_debt_ns(&tree->fair, t->node, &t->se);
	return debt_ns < 0 ? now - debt_ns : 0;
}

/* @c has chosen @p, which runs from now on. c->choose_ns is as the reservations want it. */
static __always_inline void start_turn(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				       u64 now)
{
	u64 at_ns = rivalled_at(c, t, now);

	if (at_ns != SPS_NEVER && c->turn.end_ns < now + SPS_MIN_RUN_NS)
		c->turn.end_ns = now + turn_length(c);
	at_ns = sps_max(at_ns, c->turn.end_ns);
	at_ns = sps_min(at_ns, set_speed(c, t->loop || c->lender, now));
	t->outside = false;
	if (t->node && !c->piece && !c->lender) {
		/* A tick could use up several quotas, and the wait would be as many periods. */
		if (c->tree.quota_ns)
			at_ns = sps_min(at_ns, now + c->tree.quota_ns);
		if (throttler_of(c, t))
			stop_on_return(p, t);
	}
	choose_again_by(c, sps_min(at_ns, c->choose_ns), now);
}

__noinline bool outweighs_running(const struct sps_cpu *c __arg_nonnull,
				  const struct sps_task *t __arg_nonnull)
{
	const struct sps_fair *fair = &c->tree.fair;

	return !c->piece &&
	       sps_fair_root_weight(fair, t->node, t->se.weight) >
		       SPS_OUTWEIGH * sps_fair_root_weight(fair, c->turn.node, c->turn.weight);
}

/* By when @c must choose again for @p, which has come to wait at @level, or for @piece. */
static __always_inline u64 choice_due(const struct sps_cpu *c, const struct task_struct *p,
				      const struct sps_task *t, enum sps_level level, u32 piece,
				      bool by_task, u64 now)
{
	if (c->level == SPS_IDLE)
		return now;
	if (piece && c->piece != piece)
		return c->level == SPS_BATCH ? now : SPS_NEVER;
	if (!piece && (c->level < SPS_TS || level == SPS_IDLE ||
		       (level == SPS_BATCH && c->level == SPS_IDLE_ALLOCATION)))
		return SPS_NEVER;
	if (wants_batch(p))
		return now + turn_ns;
	if (level != SPS_BATCH &&
	    ((!piece && c->level != SPS_TS) ||
	     sps_las_preempts(las_key(p, t, now), running_key(c, now))) &&
	    (!by_task || outweighs_running(c, t)))
		return now;
	return c->turn.end_ns;
}

#endif /* SPS_BPF_TURN_H */
