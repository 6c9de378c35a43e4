/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Accounting. A CPU's time is the clock's. A task's is the kernel's count of its
 * CPU time, so that a budget is spent exactly as the program itself measures it.
 */
#ifndef SPS_BPF_ACCOUNT_H
#define SPS_BPF_ACCOUNT_H

#include "batch.h"
#include "groups.h"
#include "starve.h"

/* A shorter spell at SPS_TAKEN is a context switch. */
#define SWITCH_NS (100 * SPS_USEC)

/* Ends the spell of @c at its current level, and starts one at @next. */
static __always_inline void cpu_account(struct sps_cpu *c, enum sps_level next, u64 now)
{
	u64 ns = sps_sub(now, c->since_ns);
	u64 level = c->level;

	c->since_ns = now;
	c->level = next;
	barrier_var(level);
	if (level >= SPS_NR_LEVELS || (level == SPS_TAKEN && ns < SWITCH_NS))
		return;
	c->level_ns[level] += ns;

	ns = sps_min(ns, SPS_SEC);
	sps_floor_elapse(&c->batch_floor, SPS_FLOOR_RATE, ns,
			 level == SPS_RELIEF || level >= SPS_BATCH);
	if (has_starved(c))
		sps_floor_elapse(&c->rescue_floor, SPS_ONE / 2, ns, level == SPS_RELIEF);
	if (!c->ledger.util)
		return;
	sps_elapse(&c->ledger, ns);
	c->robbed_ns = sps_min(sps_sub(c->robbed_ns + (level == SPS_TAKEN ? ns : 0), ns / 8),
			       4 * ROBBED_NS);
	/* Overruns together may take half of what is not reserved. */
	sps_floor_elapse(&c->ordinary_floor, sps_sub(SPS_ONE, c->ledger.util) / 2, ns,
			 level == SPS_TS || level >= SPS_BATCH);
}

__noinline int piece_charge(u32 id, enum sps_level level, u64 ns)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_group *g;
	struct sps_cpu *c;
	bool had_budget;

	if (!piece_context(piece, &g, &c))
		return 0;
	had_budget = piece->window.budget_ns;
	sps_charge(&c->ledger, POOL, id, level, ns);
	if (had_budget && !piece->window.budget_ns)
		trace("overrun cgroup=%llu cpu=%u", g->cgroup_id, c->id);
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
	enum sps_level level = c->level;

	cpu_account(c, SPS_TAKEN, now);
	t->charged_ns += ns;
	t->owed_ns = sps_sub(t->owed_ns, ns);
	t->attained_ns = sps_las_ran(t->attained_ns, ns);
	if (c->piece)
		piece_charge(c->piece, level, ns);
	else if (t->batch)
		t->vtime += vtime_of(t, ns);
	c->piece = 0;

	if (t->group) {
		struct sps_group *g = group_at(t->group);

		if (g)
			__sync_fetch_and_add(&g->counters.used_ns, ns);
	}
}

/* A child starts where its parent stands, the slice that is under way included. */
static __always_inline void task_inherit(struct sps_task *t, struct task_struct *p)
{
	const struct sps_task *parent = task_of(p);
	u64 ns;

	if (!parent || parent->asleep)
		return;
	ns = sps_sub(p->se.sum_exec_runtime, parent->charged_ns);
	t->attained_ns = sps_las_ran(parent->attained_ns, ns);
	t->weight = parent->weight;
	t->vtime = parent->vtime + vtime_of(parent, ns);
	t->vtime_cpu = parent->vtime_cpu;
}

#endif /* SPS_BPF_ACCOUNT_H */
