/* SPDX-License-Identifier: GPL-2.0 */
/*
 * owed(D), the most RT work that can be due by D, for one deadline after another.
 *
 * It is the budgets that are due by D, and u * (D - key) for each window whose
 * key is before D. A walk follows the ready windows, and draws the other lists
 * along.
 */
#ifndef SPS_WALK_H
#define SPS_WALK_H

#include <sps/ledger.h>

struct sps_walk {
	u64 now;
	u64 at_ns; /* D */
	u64 owed_ns;

	u64 budgets_ns;
	u64 slope; /* the sum of u over the claims that have begun */
	u64 delay; /* and that of u * (key - now) */
	u32 next[SPS_NR_STANDINGS]; /* the first of each list that it has not passed */
};

sps_inline void sps_walk_start(struct sps_walk *walk, const struct sps_ledger *ledger, u64 now)
{
	__builtin_memset(walk, 0, sizeof(*walk));
	walk->now = now;
	walk->slope = ledger->rest_util;
	for (u32 standing = 0; standing < SPS_NR_STANDINGS; standing++)
		walk->next[standing] = sps_list_first(&ledger->lists[standing]);
}

sps_inline u32 sps_walk_claim(struct sps_walk *walk, const struct sps_window *w)
{
	walk->slope += w->util;
	walk->delay += w->util * sps_sub(w->key_ns, walk->now);
	return sps_list_next(w);
}

/* Enters the claims that begin by D, from the window @id on. Returns the first that does not. */
sps_outline u32 sps_walk_claims(struct sps_walk *walk sps_nonnull, const struct sps_pool *pool,
				u32 id)
{
	sps_repeat(SPS_MAX_WINDOWS) {
		const struct sps_window *w = sps_window_at(pool, id);

		if (!w || w->key_ns > walk->at_ns)
			break;
		id = sps_walk_claim(walk, w);
	}
	return id;
}

/* Goes on to the deadline of the next ready window. Returns its id, or 0 after the last. */
sps_outline u32 sps_walk_on(struct sps_walk *walk sps_nonnull, const struct sps_pool *pool,
			    const struct sps_config *config sps_nonnull)
{
	u32 id = walk->next[SPS_READY];
	const struct sps_window *w = sps_window_at(pool, id);

	if (!w)
		return 0;
	walk->at_ns = sps_max(w->key_ns, walk->now);
	walk->budgets_ns += w->budget_ns + config->switch_ns;
	walk->next[SPS_READY] = sps_walk_claim(walk, w);
	for (u32 standing = SPS_READY + 1; standing < SPS_NR_STANDINGS; standing++) {
		if (walk->next[standing])
			walk->next[standing] = sps_walk_claims(walk, pool, walk->next[standing]);
	}
	walk->owed_ns = walk->budgets_ns +
			((walk->slope * (walk->at_ns - walk->now) - walk->delay) >> SPS_SHIFT);
	return id;
}

#endif /* SPS_WALK_H */
