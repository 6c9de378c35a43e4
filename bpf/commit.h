/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Putting a choice into effect: the CPU's speed, the task's turn, and when to choose again.
 */
#ifndef SPS_BPF_COMMIT_H
#define SPS_BPF_COMMIT_H

#include "timer.h"

static __always_inline u32 perf_at(u32 step)
{
	return step * (SPS_PERF_ONE / SPS_PERF_STEPS);
}

/*
 * The CPU's recent load sets its speed, and schedutil adds the headroom.
 * While a window is awake it runs flat out, so that a budget is always worth the same work.
 */
static __always_inline void set_perf(struct sps_cpu *c)
{
	u32 busy = c->ledger.nr_awake ? SPS_ONE : c->averages.busy;
	u32 perf = perf_at((busy * SPS_PERF_STEPS + SPS_ONE / 2) / SPS_ONE);

	if (perf != c->perf)
		scx_bpf_cpuperf_set(c->id, perf);
	c->perf = perf;
}

/* When the idle CPU @c has something to see to, other than a window. */
static __always_inline u64 idle_until(const struct sps_cpu *c, u64 now)
{
	u64 at_ns = SPS_NEVER;

	/* A limit may be lifted meanwhile, or a throttled task become overdue. */
	if (c->tree.unthrottle_ns)
		at_ns = sps_min(c->tree.unthrottle_ns, now + SPS_GAP_NS);
	if (c->perf > perf_at(SPS_IDLE_PERF_STEP))
		at_ns = sps_min(at_ns, now + SPS_AVERAGE_NS);
	return at_ns;
}

/* Puts c->choice into effect, but for the task's own slice. */
__noinline int commit(struct sps_cpu *c __arg_nonnull, u64 now)
{
	u64 slice_ns = SPS_SLICE_NS, at_ns;
	const struct sps_piece *lender = c->choice.lender ? piece_at(c->choice.lender) : NULL;
	struct sps_window *w = NULL;

	c->level = c->choice.level;
	c->piece = c->choice.piece;
	c->lender = c->choice.lender;
	set_perf(c);
	if (c->piece)
		w = sps_window_at(POOL, c->piece);
	at_ns = sps_next_choice(&c->ledger, &config, c->level, w, now);
	if (lender)
		at_ns = sps_min(at_ns, now + lendable_ns(lender));
	if (c->level == SPS_RESCUE)
		at_ns = now + c->rescue.left_ns;
	if (c->level == SPS_IDLE)
		at_ns = sps_min(at_ns, idle_until(c, now));
	/* These ends need not be exact. */
	if (w && w->budget_ns)
		slice_ns = sps_min(slice_ns, w->budget_ns);
	if (c->level != SPS_RESCUE && c->ledger.plan.until_ns > now)
		slice_ns = sps_min(slice_ns, c->ledger.plan.until_ns - now);
	c->choice.slice_ns = choose_again_by(c, at_ns, slice_ns, now);
	return 0;
}

/*
 * While a task that is out of credit waits to respond, a tick would be too long, and the
 * timer ends each turn. A batch task gets a turn to itself, and TS tasks share the one that
 * is under way. A producer @t gets two, and need not end them for its own siblings.
 */
static __always_inline u64 turn_end(struct sps_cpu *c, const struct sps_task *t, u64 now)
{
	const struct sps_fair *fair = &c->tree.fair;
	bool producer = now < c->turn.producer_ns;

	if (now >= c->tree.hurry_ns ||
	    fair->nr_tasks <= (producer ? sps_node_at(fair, t->node)->nr_tasks : 1))
		return SPS_NEVER;
	if (c->level == SPS_BATCH || c->turn_end_ns < now + SPS_MIN_RUN_NS)
		c->turn_end_ns = now + (producer ? 2 * turn_ns : turn_ns);
	return c->turn_end_ns;
}

/* Gives @p its slice. A producer gets a long one. */
static __always_inline void start_turn(struct sps_cpu *c, struct task_struct *p,
				       const struct sps_task *t, u64 now)
{
	u64 slice_ns = c->choice.slice_ns;

	if (c->level == SPS_TS || c->level == SPS_BATCH) {
		u64 at_ns = sps_min(c->choose_ns, turn_end(c, t, now));

		if (now < c->turn.producer_ns)
			slice_ns = choose_again_by(c, at_ns, c->turn.producer_ns - now, now);
		else if (at_ns < c->choose_ns)
			choose_again_by(c, at_ns, 0, now);
	}
	if (slice_ns != p->scx.slice)
		set_slice(p, slice_ns);
}

#endif /* SPS_BPF_COMMIT_H */
