/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ledger: what one CPU owes to its loops.
 *
 * Each loop claims u of the CPU from some time on: an awake one from its
 * deadline, on top of its budget, and a sleeping one from its earliest release.
 * There is a list for each standing, in the order of those times. Once a
 * sleeper's time has come it leaves its list and is only a term of rest_util, so
 * loops at rest cost nothing.
 *
 * A ledger has one writer at a time, and starts zeroed.
 */
#ifndef SPS_LEDGER_H
#define SPS_LEDGER_H

#include <sps/list.h>
#include <sps/taken.h>

struct sps_config {
	u64 quantum_ns;
	u64 margin_ns; /* for wake-up latency and timer lateness */
	u64 lateness_ns; /* how late a choice may be made: 0 where there are timers */
	u64 switch_ns; /* more margin for each window that is owed */
	u32 reserve; /* and this fraction of owed(D), for interrupts and rescues */
	bool guard; /* off only in the laboratory */
	bool reclaim;
	bool batch_last; /* batch tasks wait behind the idle allocation */
};

/* What sps_make_plan() concludes. It holds until a window changes or until_ns. */
struct sps_plan {
	u64 until_ns;
	u64 pass_ns; /* from when the next plan needs a new pass over the ledger */
	u64 guard_ns; /* the earliest that the guard may fire */
	u64 firm_ns; /* that, or the next deadline */
	u64 tight_ns; /* until when the reserve can spare time for rescues */
	u32 share; /* s(t) */
	u32 ready; /* the window with budget and the earliest deadline */
	u32 overruns; /* the least served of those with overrun priority */
	bool guard; /* RT work must run flat out */
};

struct sps_ledger {
	struct sps_list lists[SPS_NR_STANDINGS];
	u32 util; /* U */
	u32 rest_util;
	u32 nr_listed;
	u32 nr_awake;
	bool catching_up;
	s64 lag_ns; /* how far RT work is behind s(t) */
	u64 excess_ns; /* what windows have lately had beyond U and half of the rest */
	struct sps_taken taken;
	struct sps_plan plan;
};

sps_inline struct sps_list *sps_list_of(struct sps_ledger *ledger, const struct sps_window *w)
{
	return &ledger->lists[sps_bounded(w->standing, SPS_NR_STANDINGS)];
}

/* The window to serve after @w, in a round of its list that began at @first, or 0 at the end. */
sps_inline u32 sps_next_in_round(struct sps_ledger *ledger, const struct sps_window *w, u32 first)
{
	u32 id = sps_list_next(w);

	if (!id)
		id = sps_list_first(sps_list_of(ledger, w));
	return id == first ? 0 : id;
}

/* The awake window after @id, in any standing: the first for 0, and 0 after the last. */
sps_outline u32 sps_next_awake(const struct sps_ledger *ledger sps_nonnull,
			       const struct sps_pool *pool, u32 id)
{
	const struct sps_window *w = sps_window_at(pool, id);
	u32 next = w && w->awake ? sps_list_next(w) : 0;

	for (u32 standing = 0; !next && standing < SPS_ASLEEP; standing++) {
		if (!w || standing > w->standing)
			next = sps_list_first(&ledger->lists[standing]);
	}
	return next;
}

/* The earliest of any awake window, or SPS_NEVER. */
sps_outline u64 sps_next_deadline(const struct sps_ledger *ledger sps_nonnull,
				  const struct sps_pool *pool)
{
	u64 deadline_ns = SPS_NEVER;

	for (u32 standing = 0; standing < SPS_ASLEEP; standing++)
		deadline_ns = sps_min(deadline_ns, sps_list_least(&ledger->lists[standing], pool));
	return deadline_ns;
}

/* Has the next plan start from nothing. */
sps_inline void sps_plan_void(struct sps_ledger *ledger)
{
	ledger->plan.until_ns = 0;
	ledger->plan.pass_ns = 0;
}

sps_inline void sps_unlist(struct sps_ledger *ledger, const struct sps_pool *pool,
			   struct sps_window *w, u32 id)
{
	if (!w->listed)
		return;
	sps_list_remove(sps_list_of(ledger, w), pool, id);
	w->listed = false;
	ledger->nr_listed--;
	ledger->rest_util += w->util;
}

/* Puts the window @id where it belongs after a change. @now matters only if it is asleep. */
sps_outline int sps_relist(struct sps_ledger *ledger sps_nonnull, const struct sps_pool *pool,
			   u32 id, u64 now)
{
	struct sps_window *w = sps_window_at(pool, id);

	if (!w)
		return 0;
	ledger->plan.until_ns = 0;
	sps_unlist(ledger, pool, w, id);
	w->standing = sps_window_standing(w);
	w->key_ns = w->awake ? w->deadline_ns : sps_window_earliest(w);
	if (!w->awake && w->key_ns <= now)
		return 0;

	sps_list_insert(sps_list_of(ledger, w), pool, id);
	w->listed = true;
	ledger->nr_listed++;
	ledger->rest_util -= w->util;
	return 0;
}

#endif /* SPS_LEDGER_H */
