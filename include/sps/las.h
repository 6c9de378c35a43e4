/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Least attained service, for TS tasks.
 *
 * Attained service is CPU time less sleep, so a task that sleeps more than it
 * runs starts each job afresh, and a micro-sleep buys next to nothing. A task's
 * key is the time it woke plus a multiple of its attained service: least served
 * first among neighbours, yet newcomers cannot put off the end of a job for long.
 */
#ifndef SPS_LAS_H
#define SPS_LAS_H

#include <sps/tuning.h>

sps_inline u64 sps_las_ran(u64 attained_ns, u64 ran_ns)
{
	return sps_min(attained_ns + ran_ns, 2 * SPS_BATCH_NS);
}

sps_inline u64 sps_las_slept(u64 attained_ns, u64 slept_ns)
{
	return sps_sub(attained_ns, slept_ns);
}

sps_inline bool sps_las_is_batch(u64 attained_ns)
{
	return attained_ns >= SPS_BATCH_NS;
}

/* Seniority is bounded, or a task that comes back from the batch level would have any amount. */
sps_inline u64 sps_las_key(u64 attained_ns, u64 woke_ns, u64 now)
{
	return sps_max(woke_ns, sps_sub(now, SPS_BATCH_NS)) + attained_ns * SPS_LAS_PATIENCE;
}

sps_inline bool sps_las_preempts(u64 waiting_key, u64 running_key)
{
	return waiting_key + SPS_SHORT_TURN_NS * SPS_LAS_PATIENCE < running_key;
}

#endif /* SPS_LAS_H */
