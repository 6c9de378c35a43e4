/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which of two free CPUs is the better for a task: the one on its memory's node, then the
 * one with a whole core, then the faster.
 *
 * Example: a laptop has fast cores of two threads, and slow ones of one. Hogs take a fast
 * core each, then the slow cores, and only then the second threads.
 */
#ifndef SPS_APPEAL_H
#define SPS_APPEAL_H

#include <sps/tuning.h>

#define SPS_APPEAL_CORE (2 * SPS_ONE)
#define SPS_APPEAL_MEMORY (4 * SPS_ONE)
#define SPS_TOP_APPEAL (SPS_APPEAL_MEMORY + SPS_APPEAL_CORE + SPS_ONE)

/* More is better. @speed is a share of that of the fastest kind of core, and not 0. */
sps_inline u32 sps_appeal(bool near_memory, bool whole_core, u32 speed)
{
	return near_memory * SPS_APPEAL_MEMORY + whole_core * SPS_APPEAL_CORE + speed;
}

/* A busy CPU, as the balancer sees it. */
struct sps_burden {
	u64 load;
	u32 capacity; /* the share of its time that is left to that load */
	u32 speed;
};

sps_inline u64 sps_power(struct sps_burden cpu)
{
	return sps_scale(cpu.capacity + SPS_BASE_CAPACITY, cpu.speed) + 1;
}

/* The heaviest task that @taker can have from @giver without being worse off than that was. */
sps_inline u64 sps_imbalance(struct sps_burden taker, struct sps_burden giver)
{
	u64 ratio = sps_ratio(sps_power(taker), sps_power(giver));
	u64 excess = sps_sub(sps_scale(giver.load, ratio), taker.load);

	return excess + excess / SPS_IMBALANCE_DIV;
}

#endif /* SPS_APPEAL_H */
