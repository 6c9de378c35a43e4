/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The guard, reclaim and s(t), in one pass over a ledger.
 *
 * RT work runs flat out when owed(D) leaves no slack before some active deadline
 * D. Between those, owed(D) grows more slowly than D, so no other D needs checking.
 * The promise rests on this alone: the table only says how early work is done.
 *
 * Example: A has 3 ms of budget due in 10 ms, and B, with u = 0.5, sleeps and
 * may be released 2 ms from now. owed(10) = 3 + 0.5 * 8 = 7, so other work may
 * have 3 ms before the guard fires, less the margin.
 *
 * A busy ledger gets a pass only once a quantum, or its cost would grow with the
 * square of the number of loops. In between, the last pass still keeps the
 * promise, because it counted every release that could come. Only s(t) is late.
 *
 * The weakness: a sleeper is counted as if it were released at its earliest and
 * needed all of R, so the guard sometimes fires for work that never comes.
 */
#ifndef SPS_PLAN_H
#define SPS_PLAN_H

#include <sps/table.h>
#include <sps/walk.h>

/*
 * Time that a window's threads ran on other CPUs counts as served, as far as
 * the budget no longer fits before the deadline. Otherwise it could come home
 * late with a full budget and crowd out windows released meanwhile. It keeps a
 * nanosecond, and so its place in the list that is being walked.
 */
sps_inline void sps_plan_settle(struct sps_walk *walk, struct sps_window *w)
{
	u64 now = walk->now;
	u64 excess_ns = sps_sub(walk->owed_ns, walk->at_ns - now);
	u64 served_ns = sps_min(sps_min(excess_ns, sps_sub(now, w->away_ns)), w->budget_ns - 1);

	w->budget_ns -= served_ns;
	walk->budgets_ns -= served_ns;
	walk->owed_ns -= served_ns;
	w->away_ns = 0;
}

/* Takes in that @owed_ns is due by the deadline of @w. */
sps_inline void sps_plan_guard(struct sps_ledger *ledger, const struct sps_config *config,
			       const struct sps_window *w, u64 owed_ns, u64 now)
{
	struct sps_plan *plan = &ledger->plan;
	u64 taken_ns = sps_taken_crowds_out(&ledger->taken, ledger->util)
			       ? 0
			       : sps_taken_during(&ledger->taken, owed_ns, now);
	u64 reserve_ns = sps_scale(owed_ns, config->reserve);
	u64 room_ns = sps_sub(w->deadline_ns, now + owed_ns + config->margin_ns);
	u64 slack_ns = sps_sub(room_ns, reserve_ns + taken_ns + w->lead_ns);

	plan->tight_ns =
		sps_min(plan->tight_ns, now + sps_sub(room_ns, reserve_ns / SPS_INTERRUPTS_DIV));
	if (slack_ns > config->quantum_ns / SPS_SLACK_DIV) {
		plan->guard_ns = sps_min(plan->guard_ns, now + slack_ns);
		return;
	}
	plan->guard = true;
	plan->until_ns = sps_min(plan->until_ns, now + config->quantum_ns);
}

sps_inline void sps_plan_share(struct sps_ledger *ledger, const struct sps_config *config,
			       const struct sps_table *table, const struct sps_walk *walk,
			       const struct sps_window *w, u64 now)
{
	struct sps_plan *plan = &ledger->plan;
	u64 age_ns = sps_sub(now + w->span_ns, w->deadline_ns);
	struct sps_reading g = sps_table_read(table, age_ns, w->span_ns);
	u64 steady_ns = sps_sub(g.rise_ns, age_ns);

	if (config->reclaim && g.share) {
		/* The curve uses up its surplus no faster than the clock runs. */
		steady_ns = sps_max(sps_sub(g.left_ns, walk->owed_ns), config->quantum_ns);
		if (walk->owed_ns <= g.left_ns)
			g.share = 0;
	} else if (ledger->nr_awake > 1) {
		/* Many curves have many steps between them: follow one a quantum. */
		steady_ns = sps_max(steady_ns, config->quantum_ns);
	}
	if (w->pace)
		g.share = (u32)sps_max(g.share, sps_min(ledger->util - w->util + w->pace, SPS_ONE));

	plan->share = (u32)sps_max(plan->share, g.share);
	plan->until_ns = sps_min(plan->until_ns, now + steady_ns);
}

/* Enters the ready window @w, which @walk has just reached. */
sps_outline int sps_plan_window(struct sps_ledger *ledger sps_nonnull,
				const struct sps_config *config sps_nonnull,
				const struct sps_table *table sps_nonnull,
				struct sps_walk *walk sps_nonnull, struct sps_window *w sps_nonnull)
{
	if (w->away_ns)
		sps_plan_settle(walk, w);
	if (config->guard)
		sps_plan_guard(ledger, config, w, walk->owed_ns, walk->now);
	sps_plan_share(ledger, config, table, walk, w, walk->now);
	return 0;
}

/*
 * Amends the last pass for @w, which has just woken or been renewed. At an earlier
 * active deadline and beyond, its claim was counted already, all but a switch.
 * Before that, the others can be owed no more than their u.
 */
sps_outline int sps_plan_amend(struct sps_ledger *ledger sps_nonnull,
			       const struct sps_config *config sps_nonnull,
			       const struct sps_window *w sps_nonnull, u64 now)
{
	struct sps_plan *plan = &ledger->plan;
	u64 others_ns = sps_scale(sps_sub(w->deadline_ns, now), ledger->util - w->util);

	if (now >= plan->pass_ns || !w->budget_ns || !config->guard)
		return 0;
	sps_plan_guard(ledger, config, w, w->budget_ns + others_ns, now);
	plan->guard_ns = sps_sub(plan->guard_ns, config->switch_ns);
	plan->tight_ns = sps_sub(plan->tight_ns, config->switch_ns);
	return 0;
}

/* The least served of the windows from @id on. */
sps_outline u32 sps_least_served(const struct sps_pool *pool, u32 id)
{
	u32 least = id;

	sps_repeat(SPS_MAX_WINDOWS) {
		const struct sps_window *w = sps_window_at(pool, id);
		const struct sps_window *rival = sps_window_at(pool, least);

		if (!w || !rival)
			break;
		if (w->overrun_ns < rival->overrun_ns)
			least = id;
		id = sps_list_next(w);
	}
	return least;
}

/* The plan for no RT work. */
sps_inline void sps_plan_clear(struct sps_plan *plan)
{
	plan->until_ns = SPS_NEVER;
	plan->guard_ns = SPS_NEVER;
	plan->tight_ns = SPS_NEVER;
	plan->share = 0;
	plan->guard = false;
}

sps_inline void sps_plan_pass(struct sps_ledger *ledger, const struct sps_pool *pool,
			      const struct sps_config *config, const struct sps_table *table,
			      u64 now)
{
	struct sps_plan *plan = &ledger->plan;
	struct sps_walk walk;

	sps_plan_clear(plan);
	plan->pass_ns = ledger->nr_listed > SPS_BUSY_WINDOWS ? now + config->quantum_ns : 0;
	sps_walk_start(&walk, ledger, now);
	sps_repeat(SPS_MAX_WINDOWS) {
		struct sps_window *w = sps_window_at(pool, sps_walk_on(&walk, pool, config));

		if (!w)
			break;
		sps_plan_window(ledger, config, table, &walk, w);
	}
	plan->overruns = sps_list_first(&ledger->lists[SPS_OVERRUNNING]);
	if (plan->overruns)
		plan->overruns = sps_least_served(pool, plan->overruns);
}

/* Makes do with the last pass. */
sps_inline void sps_plan_resume(struct sps_ledger *ledger, const struct sps_pool *pool,
				const struct sps_config *config, const struct sps_table *table)
{
	struct sps_plan *plan = &ledger->plan;
	const struct sps_window *w = sps_window_at(pool, plan->overruns);

	plan->until_ns = plan->pass_ns;
	if (!config->reclaim)
		plan->share = (u32)sps_max(plan->share, table->steps[0].share);
	if (!w || w->standing != SPS_OVERRUNNING)
		plan->overruns = sps_list_first(&ledger->lists[SPS_OVERRUNNING]);
}

/* Renews ledger->plan. */
sps_inline void sps_make_plan(struct sps_ledger *ledger, const struct sps_pool *pool,
			      const struct sps_config *config, const struct sps_table *table,
			      u64 now)
{
	struct sps_plan *plan = &ledger->plan;

	if (now >= sps_min(plan->pass_ns, plan->guard_ns))
		sps_plan_pass(ledger, pool, config, table, now);
	else
		sps_plan_resume(ledger, pool, config, table);

	plan->ready = sps_list_first(&ledger->lists[SPS_READY]);
	if (!plan->ready) {
		sps_plan_clear(plan);
		ledger->lag_ns = 0;
		ledger->catching_up = false;
	}
	plan->firm_ns = sps_min(plan->guard_ns, sps_next_deadline(ledger, pool));
	plan->until_ns = sps_min(plan->until_ns, plan->firm_ns);
}

#endif /* SPS_PLAN_H */
