/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Learning whom a thread waits for, from who wakes it.
 *
 * A site is a place where a thread sleeps: a call path, and the descriptor or futex
 * that it passed. A sleep that a task outside the loop ends is a wait, and that task
 * is likely to be the helper at that site again. Any other sleep is a rest.
 *
 * Example: a control loop sleeps in clock_nanosleep(), and then in recv() until a
 * server answers. A timer ends the first, so the job is over when it sleeps there.
 * The server ends the second, so from the next job on it is lent the budget.
 *
 * A wrong guess gives away only the loop's own budget.
 */
#ifndef SPS_SITE_H
#define SPS_SITE_H

#include <sps/tuning.h>

struct sps_site_key {
	u32 path;
	u32 object;
};

struct sps_waker {
	s32 pid; /* 0 for a timer, a device or the thread's own loop */
	bool on_loan;
};

struct sps_site {
	struct sps_site_key place;
	s32 helper; /* a pid */
	s32 trust; /* it lends there while this is above 0 */
};

/* One thread's. It starts zeroed. */
struct sps_sites {
	struct sps_site at[SPS_SITES];
	u64 woke_ns;
	u64 rested_ns; /* when it last woke from a rest */
	u32 woke_path;
	u32 oldest;
};

/*
 * The index of the site at @path and @object, or SPS_SITES. One on the same path will
 * do, because a connection or a future may be made anew for each call.
 */
sps_outline u32 sps_site_find(const struct sps_sites *sites sps_nonnull, u32 path, u32 object)
{
	u32 found = SPS_SITES;

	for (u32 i = 0; i < SPS_SITES; i++) {
		u32 index = (u32)sps_bounded(sites->oldest + i, SPS_SITES);
		const struct sps_site_key *place = &sites->at[index].place;

		if (place->path != path)
			continue;
		found = index;
		if (place->object == object)
			break;
	}
	return found;
}

/* The pid that a thread which sleeps at @place waits for, or 0. */
sps_inline s32 sps_site_helper(const struct sps_sites *sites, struct sps_site_key place)
{
	u32 index = sps_site_find(sites, place.path, place.object);
	const struct sps_site *site = &sites->at[sps_bounded(index, SPS_SITES)];

	return index < SPS_SITES && site->trust > 0 ? site->helper : 0;
}

/* The site at @place. A new one takes the oldest's room, and starts with its path's trust. */
sps_inline struct sps_site *sps_site_enter(struct sps_sites *sites, struct sps_site_key place)
{
	u32 index = sps_site_find(sites, place.path, place.object);
	struct sps_site *site = &sites->at[sps_bounded(index, SPS_SITES)];
	s32 trust = index < SPS_SITES ? site->trust : 0;

	if (index < SPS_SITES && site->place.object == place.object)
		return site;
	site = &sites->at[sps_bounded(sites->oldest++, SPS_SITES)];
	site->place = place;
	site->trust = trust;
	return site;
}

/*
 * The thread woke from @place, by @waker. Returns whether that was a wait. An outsider that
 * ends its only sleep of a period, on time, is its clock: an audio server is that to its clients.
 * One that does so on a loan may only have waited for the next budget, and is doubted slowly.
 */
sps_inline bool sps_site_wake(struct sps_sites *sites, struct sps_site_key place,
			      struct sps_waker waker, u64 period_ns, u64 now)
{
	struct sps_site *site = sps_site_enter(sites, place);
	u64 gap_ns = sps_sub(now, sites->woke_ns);
	u64 jitter_ns = period_ns / SPS_JITTER_DIV;
	bool on_the_beat = place.path == sites->woke_path && gap_ns > period_ns - jitter_ns &&
			   gap_ns < period_ns + jitter_ns;

	sites->woke_ns = now;
	sites->woke_path = place.path;
	site->helper = waker.pid;
	if (waker.pid && !on_the_beat) {
		site->trust = site->trust < 0 ? site->trust + 1 : SPS_BEATS_TO_DOUBT;
	} else if (waker.pid && waker.on_loan && site->trust > 1) {
		site->trust--;
	} else {
		site->trust = 1 - SPS_WAITS_TO_TRUST;
		sites->rested_ns = now;
	}
	return site->trust > 0;
}

#endif /* SPS_SITE_H */
