/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Accounting. A CPU's time is the clock's. A task's is the kernel's count of its
 * CPU time, so that a budget is spent exactly as the program itself measures it.
 */
#ifndef SPS_BPF_ACCOUNT_H
#define SPS_BPF_ACCOUNT_H

#include "lend.h"
#include "ordinary.h"
#include "rescue.h"

/* Ends the spell of @c at its current level, and starts one at @next. */
static __always_inline void cpu_account(struct sps_cpu *c, enum sps_level next, u64 now)
{
	u64 ns = sps_sub(now, c->since_ns);
	u64 level = c->level;

	c->since_ns = now;
	c->level = next;
	barrier_var(level);
	/* A short spell with nobody is a context switch. */
	if (level >= SPS_NR_LEVELS || (level == SPS_TAKEN && ns < SPS_SHORT_RUN_NS))
		return;
	c->level_ns[level] += ns;
	if (level == SPS_RESCUE)
		rescue_charge(c, ns, now);
	if (level == SPS_TAKEN)
		sps_taken_add(&c->ledger.taken, ns, now);
	if (c->ledger.util)
		sps_elapse(&c->ledger, sps_min(ns, SPS_SEC));
}

/* Takes into @average that @part_ns of the last @ns went its way. */
static __always_inline u32 average_in(u32 average, u64 part_ns, u64 ns)
{
	u64 share = sps_ratio(sps_min(part_ns, ns) >> 10, (ns >> 10) + 1);
	u64 weight_ns = sps_min(ns, SPS_AVERAGE_NS);

	return (average * (SPS_AVERAGE_NS - weight_ns) + share * weight_ns) / SPS_AVERAGE_NS;
}

static __always_inline void averages_update(struct sps_cpu *c, u64 now)
{
	u64 idle_ns = c->level_ns[SPS_IDLE];
	u64 ordinary_ns =
		idle_ns + c->level_ns[SPS_RESCUE] + c->level_ns[SPS_TS] + c->level_ns[SPS_BATCH];
	struct sps_averages *a = &c->averages;
	u64 ns = sps_sub(now, a->at_ns);

	a->busy = average_in(a->busy, sps_sub(ns, idle_ns - a->idle_ns), ns);
	a->capacity = average_in(a->capacity, ordinary_ns - a->ordinary_ns, ns);
	a->at_ns = now;
	a->idle_ns = idle_ns;
	a->ordinary_ns = ordinary_ns;
}

/* Under cpu.max, a loop that is @throttled gets its budget and no more. */
__noinline int piece_charge(u32 id, enum sps_level level, u64 ns, bool throttled)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_loop *l;
	struct sps_cpu *c;
	bool had_budget;

	if (!piece_context(piece, &l, &c))
		return 0;
	had_budget = piece->window.budget_ns;
	if (throttled)
		piece->window.overrun_cap_ns = 0;
	sps_note_lateness(&piece->window, &config, level, ns);
	sps_charge(&c->ledger, POOL, id, level, ns);
	if (had_budget && !piece->window.budget_ns)
		trace("overrun cgroup=%llu cpu=%u", l->group, c->id);
	/* Its queue can only be emptied in ops.dispatch(). */
	if (sps_window_spent(&piece->window))
		home_post(id);
	return 0;
}

__noinline int piece_pass_on(u32 id, u32 cause_id, u64 ns)
{
	struct sps_window *cause = sps_window_at(POOL, cause_id);

	if (cause)
		sps_pass_on(sps_window_at(POOL, id), cause, ns);
	return 0;
}

/* Charges the task that @c is running, up to @now, and leaves @c between two tasks. */
static __always_inline void task_account(struct sps_cpu *c, struct task_struct *p,
					 struct sps_task *t, u64 now)
{
	u64 ns = sps_sub(p->se.sum_exec_runtime, t->charged_ns);
	u64 work_ns = sps_scale(ns, c->speed);
	u64 alone_ns = sps_min(sps_sub(c->turn.alone_ns, c->since_ns), ns);
	struct sps_entity *se = c->piece || c->lender ? NULL : &t->se;
	struct sps_fair *fair = &c->tree.fair;
	enum sps_level level = c->level;
	bool hog = level == SPS_BATCH && sps_las_is_batch(t->attained_ns) &&
		   (now >= t->woke_ns + SPS_BATCH_NS || wants_batch(p));
	u32 outcome;

	cpu_account(c, SPS_TAKEN, now);
	t->charged_ns += ns;
	t->work_ns += work_ns;
	t->attained_ns = sps_las_ran(t->attained_ns, ns);
	if (alone_ns > SPS_SHORT_RUN_NS && se)
		sps_fair_charge_alone(fair, t->node, se, alone_ns, hog);
	else
		alone_ns = 0;
	outcome = sps_fair_charge(fair, t->node, se, ns - alone_ns, hog);
	if (outcome & SPS_BILL_DUE)
		c->update_ns = 0;
	if (outcome & SPS_CGROUP_IN_DEBT && level == SPS_TS)
		c->tree.stale = true;
	if (c->piece)
		piece_charge(c->piece, level, ns, !c->lender && throttler_of(c, t));
	if (c->lender)
		lend_charge(c->lender, c->id, p->pid, ns);
	stop_serving(c);

	if (t->loop) {
		struct sps_loop *l = loop_at(t->loop);

		if (l) {
			__sync_fetch_and_add(&l->counters.used_ns, ns);
			__sync_fetch_and_add(&l->counters.work_ns, work_ns);
		}
	}
}

#endif /* SPS_BPF_ACCOUNT_H */
