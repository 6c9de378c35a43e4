/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ledger: what one CPU owes to its groups.
 *
 * Each group claims u of the CPU from some time on: an awake one from its
 * deadline, on top of its budget, and a sleeping one from its earliest release.
 * The list holds the windows in the order of those times. Once a sleeper's time
 * has come it leaves the list and is only a term of rest_util, so groups at
 * rest cost nothing.
 *
 * A ledger has one writer at a time, and starts zeroed.
 */
#ifndef SPS_LEDGER_H
#define SPS_LEDGER_H

#include <sps/window.h>

#define SPS_MAX_WINDOWS 4096

/* Where the windows are kept. sps_window_at() finds none for the id 0. */
#ifdef __bpf__
struct sps_pool {
	u32 unused; /* BPF has one pool, and passes NULL */
};

static __always_inline struct sps_window *sps_window_at(const struct sps_pool *pool, u32 id);
#else
struct sps_pool {
	struct sps_window *windows;
	u32 size;
};

sps_inline struct sps_window *sps_window_at(const struct sps_pool *pool, u32 id)
{
	return id - 1 < pool->size ? &pool->windows[id - 1] : (struct sps_window *)0;
}
#endif

struct sps_config {
	u64 quantum_ns;
	u64 margin_ns; /* for wake-up latency and timer lateness */
	u64 switch_ns; /* more margin for each window that is owed */
	u32 reserve; /* and this fraction of owed(D), for interrupts and starved tasks */
	bool guard; /* off only in the laboratory */
	bool reclaim;
};

/* What sps_make_plan() concludes. It holds until a window changes or until_ns. */
struct sps_plan {
	u64 until_ns;
	u64 firm_ns; /* the next deadline, or the earliest that the guard may fire */
	u64 tight_ns; /* until when the reserve can spare time for starved tasks */
	u32 share; /* s(t) */
	u32 ready; /* windows with budget, earliest deadline first, by next_ready */
	u32 overruns; /* likewise those with overrun priority, the least served first */
	bool guard; /* RT work must run flat out */
};

struct sps_ledger {
	u32 head;
	u32 tail;
	u32 util; /* U */
	u32 rest_util;
	u32 nr_awake;
	bool catching_up;
	s64 lag_ns; /* how far RT work is behind s(t) */
	struct sps_plan plan;
};

/* A walk along the list, which sums owed(D) on its way. */
struct sps_walk {
	u64 now;
	u64 at_ns; /* D */
	u64 owed_ns;
	u64 slope;
};

sps_inline struct sps_walk sps_walk_start(const struct sps_ledger *ledger, u64 now)
{
	struct sps_walk walk = { now, now, 0, ledger->rest_util };

	return walk;
}

/* Returns whether budget is due at the walk's new D. */
sps_outline bool sps_walk_past(struct sps_walk *walk sps_nonnull,
			       const struct sps_config *config sps_nonnull,
			       const struct sps_window *w sps_nonnull)
{
	u64 gap_ns = sps_sub(w->key_ns, walk->at_ns);

	walk->owed_ns += sps_scale(gap_ns, walk->slope);
	walk->at_ns += gap_ns;
	walk->slope += w->util;
	if (!w->awake || !w->budget_ns)
		return false;
	walk->owed_ns += w->budget_ns + config->switch_ns;
	return true;
}

sps_inline void sps_plan_void(struct sps_ledger *ledger)
{
	ledger->plan.until_ns = 0;
}

sps_inline void sps_unlist(struct sps_ledger *ledger, const struct sps_pool *pool,
			   struct sps_window *w)
{
	struct sps_window *prev, *next;

	if (!w->listed)
		return;
	prev = sps_window_at(pool, w->prev);
	if (prev)
		prev->next = w->next;
	else
		ledger->head = w->next;
	next = sps_window_at(pool, w->next);
	if (next)
		next->prev = w->prev;
	else
		ledger->tail = w->prev;
	w->listed = false;
	ledger->rest_util += w->util;
}

/* Puts the window @id where it belongs after a change. Returns whether that is in the list. */
sps_outline bool sps_relist(struct sps_ledger *ledger sps_nonnull, const struct sps_pool *pool,
			    u32 id, u64 now)
{
	struct sps_window *w = sps_window_at(pool, id);
	struct sps_window *prev, *next;

	if (!w)
		return false;
	sps_plan_void(ledger);
	sps_unlist(ledger, pool, w);
	w->key_ns = w->awake ? w->deadline_ns : sps_window_earliest(w);
	if (!w->awake && w->key_ns <= now)
		return false;

	w->next = 0;
	w->prev = ledger->tail;
	sps_repeat(SPS_MAX_WINDOWS) {
		prev = sps_window_at(pool, w->prev);
		if (!prev || prev->key_ns <= w->key_ns)
			break;
		w->next = w->prev;
		w->prev = prev->prev;
	}
	prev = sps_window_at(pool, w->prev);
	if (prev)
		prev->next = id;
	else
		ledger->head = id;
	next = sps_window_at(pool, w->next);
	if (next)
		next->prev = id;
	else
		ledger->tail = id;
	w->listed = true;
	ledger->rest_util -= w->util;
	return true;
}

/*
 * Adds the new window @id, asleep. Lazy service may already have spent the time
 * that the newcomer would claim, so its first release waits until its claim fits
 * under every deadline. Until then it has overrun priority.
 */
sps_inline void sps_attach(struct sps_ledger *ledger, const struct sps_pool *pool,
			   const struct sps_config *config, u32 id, u64 now)
{
	struct sps_window *w = sps_window_at(pool, id);
	struct sps_walk walk = sps_walk_start(ledger, now);
	u32 cursor = ledger->head;

	if (!w)
		return;
	w->deadline_ns = now;
	sps_repeat(SPS_MAX_WINDOWS) {
		struct sps_window *other = sps_window_at(pool, cursor);
		u64 room_ns;

		if (!other)
			break;
		cursor = other->next;
		if (!sps_walk_past(&walk, config, other))
			continue;
		room_ns = sps_sub(walk.at_ns - now, walk.owed_ns + config->margin_ns);
		w->deadline_ns =
			sps_max(w->deadline_ns, sps_sub(walk.at_ns, sps_unscale(room_ns, w->util)));
	}
	ledger->util += w->util;
	ledger->rest_util += w->util;
	sps_relist(ledger, pool, id, now);
}

sps_inline void sps_detach(struct sps_ledger *ledger, const struct sps_pool *pool,
			   struct sps_window *w)
{
	sps_plan_void(ledger);
	sps_unlist(ledger, pool, w);
	ledger->util -= w->util;
	ledger->rest_util -= w->util;
	ledger->nr_awake -= w->awake;
	w->awake = false;
}

#endif /* SPS_LEDGER_H */
