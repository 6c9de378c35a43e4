/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Entering windows, and their releases, completions and deadlines, into a ledger.
 */
#ifndef SPS_RELEASE_H
#define SPS_RELEASE_H

#include <sps/plan.h>

/*
 * Adds the new window @id, asleep. Lazy service may already have spent the time
 * that the newcomer would claim, so its first release waits until its claim fits
 * under every deadline. Until then it has overrun priority.
 */
sps_inline void sps_attach(struct sps_ledger *ledger, const struct sps_pool *pool,
			   const struct sps_config *config, u32 id, u64 now)
{
	struct sps_window *w = sps_window_at(pool, id);
	struct sps_walk walk;

	if (!w)
		return;
	w->deadline_ns = now;
	sps_walk_start(&walk, ledger, now);
	sps_repeat(SPS_MAX_WINDOWS) {
		u64 room_ns;

		if (!sps_walk_on(&walk, pool, config))
			break;
		room_ns = sps_sub(walk.at_ns - now, walk.owed_ns + config->margin_ns);
		w->deadline_ns =
			sps_max(w->deadline_ns, sps_sub(walk.at_ns, sps_unscale(room_ns, w->util)));
	}
	ledger->util += w->util;
	ledger->rest_util += w->util;
	sps_relist(ledger, pool, id, now);
	sps_plan_void(ledger);
}

sps_inline void sps_detach(struct sps_ledger *ledger, const struct sps_pool *pool, u32 id)
{
	struct sps_window *w = sps_window_at(pool, id);

	if (!w)
		return;
	sps_plan_void(ledger);
	sps_unlist(ledger, pool, w, id);
	ledger->util -= w->util;
	ledger->rest_util -= w->util;
	ledger->nr_awake -= w->awake;
	w->awake = false;
}

/*
 * When a window opens for something that happened at @at_ns. Dating it further
 * back than the margin would claim time that the guard never held for it.
 */
sps_inline u64 sps_release_time(const struct sps_config *config, u64 at_ns, u64 now)
{
	return now > at_ns + config->margin_ns ? now : at_ns;
}

/*
 * The sleeping window @id got a runnable thread at @at_ns, which had slept at @place.
 * Returns whether that released a job.
 */
sps_inline bool sps_wake(struct sps_ledger *ledger, const struct sps_pool *pool,
			 const struct sps_config *config, u32 id, u32 place, u64 at_ns, u64 now)
{
	struct sps_window *w = sps_window_at(pool, id);
	u64 release_ns = sps_release_time(config, at_ns, now);
	bool released;

	if (!w)
		return false;
	released = sps_job_wake(&w->job, at_ns, place);
	if (release_ns >= sps_window_earliest(w))
		sps_window_reopen(w, release_ns);
	w->awake = true;
	w->carried = 0;
	sps_window_aim(w);
	ledger->nr_awake++;
	sps_relist(ledger, pool, id, now);
	sps_plan_amend(ledger, config, w, now);
	return released;
}

/* The last thread of the awake window @id slept at @now. Returns whether @report was filled. */
sps_inline bool sps_complete(struct sps_ledger *ledger, const struct sps_pool *pool, u32 id,
			     u64 now, struct sps_report *report)
{
	struct sps_window *w = sps_window_at(pool, id);

	if (!w)
		return false;
	w->awake = false;
	w->away_ns = 0;
	ledger->nr_awake--;
	sps_relist(ledger, pool, id, now);
	return sps_job_sleep(&w->job, now, report);
}

/*
 * Returns an awake window whose deadline has passed, or 0. Each must go through
 * sps_carry() before the next plan is made. Sleepers whose time has come go to rest.
 */
sps_outline u32 sps_next_expired(struct sps_ledger *ledger sps_nonnull, const struct sps_pool *pool,
				 u64 now)
{
	sps_repeat(SPS_MAX_WINDOWS) {
		u32 id = sps_list_first(&ledger->lists[SPS_ASLEEP]);
		struct sps_window *w = sps_window_at(pool, id);

		if (!w || w->key_ns > now)
			break;
		sps_unlist(ledger, pool, w, id);
	}
	for (u32 standing = 0; standing < SPS_ASLEEP; standing++) {
		if (sps_list_least(&ledger->lists[standing], pool) <= now)
			return sps_list_first(&ledger->lists[standing]);
	}
	return 0;
}

/* Gives the expired window @id its successor. Returns whether @report was filled, with a miss. */
sps_inline bool sps_carry(struct sps_ledger *ledger, const struct sps_pool *pool,
			  const struct sps_config *config, u32 id, u64 now,
			  struct sps_report *report)
{
	struct sps_window *w = sps_window_at(pool, id);
	bool missed;

	if (!w)
		return false;
	missed = sps_window_carry(w, sps_release_time(config, w->deadline_ns, now), report);
	sps_relist(ledger, pool, id, now);
	sps_plan_amend(ledger, config, w, now);
	return missed;
}

#endif /* SPS_RELEASE_H */
