/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Windows in the order of their keys: a skip list.
 *
 * Lane 0 links them all, and each further lane one in eight of those below, so
 * a place among 1,000 is found in about 20 steps. Equal keys keep the order in
 * which they came. A list starts zeroed.
 */
#ifndef SPS_LIST_H
#define SPS_LIST_H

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

struct sps_list {
	u32 heads[SPS_LANES];
};

sps_inline u32 sps_list_first(const struct sps_list *list)
{
	return list->heads[0];
}

sps_inline u32 sps_list_next(const struct sps_window *w)
{
	return w->links[0].next;
}

/* The least key, or SPS_NEVER. */
sps_inline u64 sps_list_least(const struct sps_list *list, const struct sps_pool *pool)
{
	const struct sps_window *w = sps_window_at(pool, sps_list_first(list));

	return w ? w->key_ns : SPS_NEVER;
}

/* By a hash, because the ids on one CPU tend to be evenly spaced. */
sps_inline bool sps_in_lane(u32 id, u32 lane)
{
	return id * 0x9e3779b1U <= ~0U >> (3 * lane);
}

/* Makes @next follow @prev in @lane. An id of 0 is an end of the list. */
sps_inline void sps_lane_join(struct sps_list *list, const struct sps_pool *pool, u64 lane,
			      u32 prev, u32 next)
{
	struct sps_window *w = sps_window_at(pool, prev);

	if (w)
		w->links[lane].next = (u16)next;
	else
		list->heads[lane] = next;
	w = sps_window_at(pool, next);
	if (w)
		w->links[lane].prev = (u16)prev;
}

/* Returns the place of @id in a lane, sought from @prev on, and links it if it belongs. */
sps_outline u32 sps_lane_insert(struct sps_list *list sps_nonnull, const struct sps_pool *pool,
				u32 index, u32 prev, u32 id)
{
	const struct sps_window *w = sps_window_at(pool, id), *other = sps_window_at(pool, prev);
	u64 lane = sps_bounded(index, SPS_LANES);
	u32 next = other ? other->links[lane].next : list->heads[lane];

	if (!w)
		return 0;
	sps_repeat(SPS_MAX_WINDOWS) {
		other = sps_window_at(pool, next);
		if (!other || other->key_ns > w->key_ns)
			break;
		prev = next;
		next = other->links[lane].next;
	}
	if (sps_in_lane(id, index)) {
		sps_lane_join(list, pool, lane, id, next);
		sps_lane_join(list, pool, lane, prev, id);
	}
	return prev;
}

sps_inline void sps_list_insert(struct sps_list *list, const struct sps_pool *pool, u32 id)
{
	u32 prev = 0;

	for (u32 lane = SPS_LANES; lane--;) {
		if (list->heads[lane] || sps_in_lane(id, lane))
			prev = sps_lane_insert(list, pool, lane, prev, id);
	}
}

sps_outline int sps_list_remove(struct sps_list *list sps_nonnull, const struct sps_pool *pool,
				u32 id)
{
	const struct sps_window *w = sps_window_at(pool, id);

	for (u32 lane = 0; w && lane < SPS_LANES && sps_in_lane(id, lane); lane++)
		sps_lane_join(list, pool, lane, w->links[lane].prev, w->links[lane].next);
	return 0;
}

#endif /* SPS_LIST_H */
