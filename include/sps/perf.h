/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a CPU asks of the frequency governor, and when.
 *
 * Its recent load sets the level, and schedutil adds the headroom. For a job it runs flat
 * out, so that a budget is always worth the same work. A task that keeps waking from I/O
 * doubles a floor each time, since it is slow though the CPU looks idle.
 *
 * Under sched_ext a governor runs only when it is asked. It may drop a request that comes too
 * soon, climb only by a quarter, or want two samples. So requests are repeated.
 */
#ifndef SPS_PERF_H
#define SPS_PERF_H

#include <sps/tuning.h>

/* The kernel's highest performance level. */
#define SPS_PERF_ONE 1024
#define SPS_PERF_STEP (SPS_PERF_ONE / SPS_PERF_STEPS)

struct sps_governor {
	u64 asked_ns;
	u64 io_ns; /* when a task last woke from I/O */
	u32 io_floor;
	u32 climbs; /* the repeats that are left of a job's request */
	u32 drops; /* and those that are owed once the CPU is idle */
};

sps_inline u32 sps_io_floor(const struct sps_governor *g, u64 now)
{
	return now < g->io_ns + SPS_UPDATE_NS ? g->io_floor : 0;
}

sps_inline void sps_woke_from_io(struct sps_governor *g, u64 now)
{
	g->io_floor = (u32)sps_min(sps_max(2ULL * sps_io_floor(g, now), SPS_PERF_ONE / SPS_IO_DIV),
				   SPS_PERF_ONE);
	g->io_ns = now;
}

/* For a CPU that has lately been @busy for that share of its time. */
sps_inline u32 sps_perf_level(const struct sps_governor *g, u32 busy, bool job, u64 now)
{
	u32 steps = job ? SPS_PERF_STEPS : (busy * SPS_PERF_STEPS + SPS_ONE / 2) / SPS_ONE;

	return (u32)sps_max((u64)steps * SPS_PERF_STEP, sps_io_floor(g, now));
}

/* When the CPU must wake to ask again. The governor listens every @rate_ns, or never if 0. */
sps_inline u64 sps_perf_due(const struct sps_governor *g, u32 level, bool idle, u64 rate_ns)
{
	if (!idle)
		return rate_ns && g->climbs ? g->asked_ns + rate_ns : SPS_NEVER;
	if (level > SPS_IDLE_PERF_STEP * SPS_PERF_STEP || (rate_ns && g->drops))
		return g->asked_ns + sps_max(rate_ns, SPS_AVERAGE_NS);
	return SPS_NEVER;
}

/* Returns whether to ask for @level now, when the last request was for @old. */
sps_inline bool sps_perf_ask(struct sps_governor *g, u32 old, u32 level, u64 rate_ns, u64 now)
{
	u64 gap_ns = sps_sub(now + SPS_TIMER_SLACK_NS, g->asked_ns);

	if (level != old)
		g->climbs = level == SPS_PERF_ONE ? SPS_PERF_CLIMBS : 0;
	else if (rate_ns && g->climbs && gap_ns >= rate_ns)
		g->climbs--;
	else if (gap_ns < SPS_UPDATE_NS)
		return false;

	if (level > SPS_IDLE_PERF_STEP * SPS_PERF_STEP)
		g->drops = SPS_PERF_DROPS;
	else if (g->drops && gap_ns >= sps_max(rate_ns, SPS_AVERAGE_NS))
		g->drops--;
	g->asked_ns = now;
	return true;
}

#endif /* SPS_PERF_H */
