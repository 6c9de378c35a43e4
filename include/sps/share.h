/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Delivering a plan on a CPU that runs one task at a time.
 *
 * lag is what a fluid CPU would have given to RT work, less what it got. RT
 * work starts when it is half a quantum behind and stops when it is half a
 * quantum ahead, which leaves the other half for timer lateness.
 */
#ifndef SPS_SHARE_H
#define SPS_SHARE_H

#include <sps/ledger.h>

/* What a CPU is doing, from the most urgent to the least. */
enum sps_level {
	SPS_TAKEN, /* offline, between two tasks, or with a higher scheduling class */
	SPS_KTHREAD,
	SPS_RESCUE, /* out of turn. Reports call it relief */
	SPS_RT,
	SPS_OVERRUN,
	SPS_TS,
	SPS_IDLE_ALLOCATION,
	SPS_BATCH,
	SPS_IDLE,
	SPS_NR_LEVELS,
};

/* @ns passed under the current plan. Call it before sps_charge() for the same time. */
sps_inline void sps_elapse(struct sps_ledger *ledger, u64 ns)
{
	ledger->lag_ns += (s64)sps_scale(ns, ledger->plan.share);
	ledger->excess_ns = sps_sub(ledger->excess_ns, sps_scale(ns, (SPS_ONE + ledger->util) / 2));
	ledger->excess_ns = sps_min(ledger->excess_ns, 2 * SPS_OVERRUN_BURST_NS);
}

/*
 * Without timers a run ends late, and a loop that always uses up its budget would take
 * that much from the others in every window. Call this before sps_charge().
 */
sps_inline void sps_note_lateness(struct sps_window *w, const struct sps_config *config,
				  enum sps_level level, u64 ns)
{
	u64 allowed_ns = w->budget_ns;

	if (level != SPS_RT)
		allowed_ns += sps_sub(w->overrun_cap_ns, w->overrun_ns);
	w->debt_ns = sps_min(w->debt_ns + sps_sub(ns, allowed_ns), 2 * config->lateness_ns);
}

/* Window @id ran for @ns at @level. Of idle allocation, what s(t) covers is guaranteed time. */
sps_inline void sps_charge(struct sps_ledger *ledger, const struct sps_pool *pool, u32 id,
			   enum sps_level level, u64 ns)
{
	struct sps_window *w = sps_window_at(pool, id);
	u64 budgeted_ns, guaranteed_ns;

	if (!w)
		return;
	guaranteed_ns = budgeted_ns = sps_min(ns, w->budget_ns);
	if (level != SPS_RT)
		guaranteed_ns = ledger->lag_ns > 0 ? sps_min(budgeted_ns, (u64)ledger->lag_ns) : 0;
	ledger->lag_ns -= (s64)guaranteed_ns;
	ledger->excess_ns += ns;
	w->budget_ns -= budgeted_ns;
	w->overrun_ns += ns - budgeted_ns;
	w->job.ran_ns += ns;
	w->job.guaranteed_ns += guaranteed_ns;
	if (ns > budgeted_ns && w->job.ran_ns > sps_job_reservation(w))
		w->job.overran = true;
	if (w->awake && !w->budget_ns) {
		w->away_ns = 0;
		sps_relist(ledger, pool, id, 0);
	}
}

/* A helper of the window @id ran for @ns on another CPU, which takes nothing from this one. */
sps_inline void sps_charge_abroad(struct sps_ledger *ledger, const struct sps_pool *pool, u32 id,
				  u64 ns)
{
	struct sps_window *w = sps_window_at(pool, id);

	if (!w)
		return;
	w->job.lent_ns += ns;
	/* A sleeper is filed under its budget, and the next window has a new one anyway. */
	if (!w->awake)
		return;
	w->budget_ns = sps_sub(w->budget_ns, ns);
	w->away_ns = 0;
	sps_relist(ledger, pool, id, 0);
}

/*
 * A task was displaced by @cause only @ns after it got the CPU, which went on the
 * two switches. If @cause is resuming a job it pays for them, and the task's window
 * @w, unless that is NULL, does not. Otherwise a loop that naps all the time could
 * spend its neighbours' budgets, and leave everyone else nothing but switches.
 */
sps_inline void sps_pass_on(struct sps_window *w, struct sps_window *cause, u64 ns)
{
	u64 budgeted_ns = sps_min(ns, cause->budget_ns / 2);

	if (!cause->job.paused)
		return;
	cause->budget_ns -= budgeted_ns;
	cause->overrun_ns += ns - budgeted_ns;
	if (w && w->budget_ns)
		w->budget_ns = sps_min(w->budget_ns + ns, w->reservation_ns);
}

/* Whether RT work goes before everything else now. The plan must be current. */
sps_inline bool sps_rt_due(struct sps_ledger *ledger, const struct sps_config *config)
{
	const struct sps_plan *plan = &ledger->plan;
	s64 quantum_ns = (s64)config->quantum_ns;
	s64 mark_ns = (s64)(config->quantum_ns / 2 - config->quantum_ns / SPS_MARK_DIV);

	if (!plan->ready)
		return false;
	/* Neither a spell under the guard nor one without the CPU is made up for later. */
	if (ledger->lag_ns < -quantum_ns)
		ledger->lag_ns = -quantum_ns;
	if (ledger->lag_ns > 2 * quantum_ns)
		ledger->lag_ns = 2 * quantum_ns;

	if (ledger->lag_ns >= mark_ns)
		ledger->catching_up = true;
	else if (ledger->lag_ns <= -mark_ns || !plan->share)
		ledger->catching_up = false;
	return plan->guard || plan->share >= SPS_ONE || ledger->catching_up;
}

/*
 * The level for RT work that is due. If it delays only batch tasks, that is the idle allocation,
 * which needs no timer, and which the next TS task does not have to wait out.
 */
sps_inline enum sps_level sps_rt_level(struct sps_ledger *ledger, const struct sps_config *config,
				       bool ts_waits)
{
	const struct sps_plan *plan = &ledger->plan;

	if (ts_waits || plan->overruns || !config->batch_last || plan->guard ||
	    plan->share >= SPS_ONE)
		return SPS_RT;
	ledger->catching_up = false;
	return SPS_IDLE_ALLOCATION;
}

#define SPS_NR_RANKS 7

/*
 * The order of the levels: the one to serve at @rank, from 0 up, or SPS_IDLE to go on
 * to the next rank. SPS_RT is served as far as it is due. The plan must be current.
 */
sps_inline enum sps_level sps_level_at(const struct sps_ledger *ledger,
				       const struct sps_config *config, u32 rank)
{
	bool ready = ledger->plan.ready, overruns = ledger->plan.overruns;
	/* Each overrun is capped, but together they could take all. */
	bool excessive = ledger->excess_ns > SPS_OVERRUN_BURST_NS;

	switch (rank) {
	case 0:
		return ready ? SPS_RT : SPS_IDLE;
	case 1:
		return overruns && !excessive ? SPS_OVERRUN : SPS_IDLE;
	case 2:
		return SPS_TS;
	case 3:
		return ready && config->batch_last ? SPS_IDLE_ALLOCATION : SPS_IDLE;
	case 4:
		return SPS_BATCH;
	case 5:
		return ready && !config->batch_last ? SPS_IDLE_ALLOCATION : SPS_IDLE;
	default:
		return overruns && excessive ? SPS_OVERRUN : SPS_IDLE;
	}
}

/* When the CPU must choose again, if it runs at @level from @now on, for @w if that is not NULL. */
sps_inline u64 sps_next_choice(const struct sps_ledger *ledger, const struct sps_config *config,
			       enum sps_level level, const struct sps_window *w, u64 now)
{
	const struct sps_plan *plan = &ledger->plan;
	s64 half_ns = (s64)(config->quantum_ns / 2);
	s64 lag_ns = ledger->lag_ns;
	u64 spent_ns =
		w ? now + w->budget_ns + sps_sub(w->overrun_cap_ns, w->overrun_ns) : SPS_NEVER;
	u64 at_ns = sps_min(plan->until_ns, spent_ns);

	/* Nothing that the share could ask for is better than idle allocation. */
	if (level == SPS_IDLE_ALLOCATION || level == SPS_IDLE)
		return sps_min(plan->firm_ns, spent_ns);

	if (w && level == SPS_RT) {
		if (plan->guard || plan->share >= SPS_ONE)
			at_ns = plan->firm_ns;
		else if (lag_ns > -half_ns)
			at_ns = sps_min(at_ns, now + sps_unscale((u64)(lag_ns + half_ns),
								 SPS_ONE - plan->share));
		return sps_min(at_ns, now + w->budget_ns);
	}
	if (plan->share && lag_ns < half_ns)
		at_ns = sps_min(at_ns, now + sps_unscale((u64)(half_ns - lag_ns), plan->share));
	return at_ns;
}

#endif /* SPS_SHARE_H */
