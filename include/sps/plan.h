/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The guard, reclaim and s(t), in one pass over a ledger.
 *
 * owed(D) is the most RT work that can be due by D. RT work runs flat out when
 * owed(D) leaves no slack before some active deadline D. Between those
 * deadlines owed(D) grows more slowly than D, so no other D needs checking.
 * The promise rests on this alone: the table only says how early work is done.
 *
 * Example: A has 3 ms of budget due in 10 ms, and B, with u = 0.5, sleeps and
 * may be released 2 ms from now. owed(10) = 3 + 0.5 * 8 = 7, so other work may
 * have 3 ms before the guard fires, less the margin.
 *
 * The weakness: a sleeper is counted as if it were released at its earliest and
 * needed all of R, so the guard sometimes fires for work that never comes.
 */
#ifndef SPS_PLAN_H
#define SPS_PLAN_H

#include <sps/ledger.h>
#include <sps/table.h>

/*
 * Time that a window's threads ran on other CPUs counts as served, as far as
 * the budget no longer fits before the deadline. Otherwise it could come home
 * late with a full budget and crowd out windows released meanwhile.
 */
sps_inline void sps_plan_settle(struct sps_walk *walk, struct sps_window *w, u64 now)
{
	u64 excess_ns = sps_sub(walk->owed_ns, walk->at_ns - now);
	u64 served_ns = sps_min(sps_min(excess_ns, sps_sub(now, w->away_ns)), w->budget_ns);

	w->budget_ns -= served_ns;
	walk->owed_ns -= served_ns;
	w->away_ns = 0;
}

sps_inline void sps_plan_guard(struct sps_plan *plan, const struct sps_config *config,
			       const struct sps_walk *walk, const struct sps_window *w, u64 now)
{
	u64 reserve_ns = sps_scale(walk->owed_ns, config->reserve);
	u64 room_ns = sps_sub(walk->at_ns - now, walk->owed_ns + config->margin_ns);
	u64 slack_ns = sps_sub(room_ns, reserve_ns + w->lead_ns);

	plan->tight_ns = sps_min(plan->tight_ns, now + sps_sub(room_ns, reserve_ns / 4));
	/* Less slack than this is not worth two context switches. */
	if (slack_ns > config->quantum_ns / 4) {
		plan->firm_ns = sps_min(plan->firm_ns, now + slack_ns);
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

/* Enters the awake window @w, which @walk has just passed. Returns whether it has budget. */
sps_outline bool sps_plan_window(struct sps_ledger *ledger sps_nonnull,
				 const struct sps_config *config sps_nonnull,
				 const struct sps_table *table sps_nonnull,
				 struct sps_walk *walk sps_nonnull,
				 struct sps_window *w sps_nonnull)
{
	ledger->plan.firm_ns = sps_min(ledger->plan.firm_ns, w->deadline_ns);
	if (w->away_ns)
		sps_plan_settle(walk, w, walk->now);
	if (!w->budget_ns)
		return false;
	if (config->guard)
		sps_plan_guard(&ledger->plan, config, walk, w, walk->now);
	sps_plan_share(ledger, config, table, walk, w, walk->now);
	return true;
}

/* Only the head of the chain is in order: the plan is void before another is needed. */
sps_inline void sps_plan_overrun(struct sps_plan *plan, const struct sps_pool *pool,
				 struct sps_window *w, u32 id)
{
	struct sps_window *least = sps_window_at(pool, plan->overruns);

	if (least && least->overrun_ns <= w->overrun_ns) {
		w->next_ready = least->next_ready;
		least->next_ready = id;
	} else {
		w->next_ready = plan->overruns;
		plan->overruns = id;
	}
}

/* Renews ledger->plan. The pass ends at the last awake window. */
sps_inline void sps_make_plan(struct sps_ledger *ledger, const struct sps_pool *pool,
			      const struct sps_config *config, const struct sps_table *table,
			      u64 now)
{
	struct sps_plan blank = { SPS_NEVER, SPS_NEVER, SPS_NEVER, 0, 0, 0, false };
	struct sps_plan *plan = &ledger->plan;
	struct sps_walk walk = sps_walk_start(ledger, now);
	u32 *link = &plan->ready;
	u32 awake_left = ledger->nr_awake;
	u32 cursor = ledger->head;

	*plan = blank;
	sps_repeat(SPS_MAX_WINDOWS) {
		struct sps_window *w = sps_window_at(pool, cursor);
		u32 id = cursor;

		if (!w || !awake_left)
			break;
		cursor = w->next;
		sps_walk_past(&walk, config, w);
		if (!w->awake)
			continue;
		awake_left--;
		if (sps_plan_window(ledger, config, table, &walk, w)) {
			*link = id;
			link = &w->next_ready;
		} else if (!sps_window_spent(w)) {
			sps_plan_overrun(plan, pool, w, id);
		}
	}
	*link = 0;
	plan->until_ns = sps_min(plan->until_ns, plan->firm_ns);
	if (!plan->ready) {
		ledger->lag_ns = 0;
		ledger->catching_up = false;
	}
}

#endif /* SPS_PLAN_H */
