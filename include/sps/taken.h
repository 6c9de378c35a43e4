/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What higher scheduling classes have lately taken of a CPU, for the guard to plan around.
 *
 * Their spells fill a bucket, which drains at twice their rate while the CPU is ours. So while
 * we do some work, they take no more than the bucket has ever held and what drains meanwhile.
 *
 * Example: an audio server takes 2 ms in every 10. A job of 5 ms is allowed 2 + 0.4 * 5 more.
 *
 * The weakness: the first spell of its length comes as a surprise.
 */
#ifndef SPS_TAKEN_H
#define SPS_TAKEN_H

#include <sps/tuning.h>

struct sps_taken {
	u64 at_ns; /* when the last spell ended */
	u64 recent_ns; /* their sum, over SPS_TAKEN_MEMORY_NS */
	u64 level_ns;
	u64 peak_ns;
};

sps_inline u64 sps_taken_drain(const struct sps_taken *taken, u64 ns)
{
	return 2 * sps_min(ns, SPS_TAKEN_MEMORY_NS) * taken->recent_ns / SPS_TAKEN_MEMORY_NS;
}

/* A spell of @ns ended at @now. */
sps_outline int sps_taken_add(struct sps_taken *taken sps_nonnull, u64 ns, u64 now)
{
	u64 gap_ns = sps_sub(now, taken->at_ns);
	u64 kept = sps_ratio(sps_sub(SPS_TAKEN_MEMORY_NS, gap_ns), SPS_TAKEN_MEMORY_NS);
	u64 level_ns = sps_sub(taken->level_ns, sps_taken_drain(taken, sps_sub(gap_ns, ns)));

	ns = sps_min(ns, SPS_TAKEN_MEMORY_NS);
	taken->at_ns = now;
	taken->recent_ns = sps_scale(taken->recent_ns, kept) + ns;
	taken->level_ns = sps_scale(level_ns, kept) + ns;
	taken->peak_ns = sps_max(sps_scale(taken->peak_ns, kept), taken->level_ns);
	return 0;
}

/* Whether they leave less than the share @util. Starting early would then starve all else for good.
 */
sps_inline bool sps_taken_crowds_out(const struct sps_taken *taken, u64 util)
{
	return taken->recent_ns + sps_scale(SPS_TAKEN_MEMORY_NS, util) > SPS_TAKEN_MEMORY_NS;
}

/* The most that they are expected to take while we do @ns of work. */
sps_inline u64 sps_taken_during(const struct sps_taken *taken, u64 ns, u64 now)
{
	if (now > taken->at_ns + SPS_TAKEN_MEMORY_NS)
		return 0;
	return taken->peak_ns + sps_taken_drain(taken, ns);
}

#endif /* SPS_TAKEN_H */
