/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Rescues across CPUs. One may be too crowded to get round its starved tasks in
 * time, or be lost to a higher class. So a busy CPU looks at the others in turn,
 * and stays with one that is worse off than itself: its ward, whose tasks it then
 * rescues before its own. They migrate, so the help comes to an end.
 */
#ifndef SPS_BPF_WARD_H
#define SPS_BPF_WARD_H

#include "starve.h"
#include "steal.h"

#define WARD_LOOK_NS (4 * SPS_MSEC)

/* Such a CPU does not even sweep, so all of its tasks count as starved. */
static __always_inline bool is_lost(const struct sps_cpu *c, u64 now)
{
	return is_absent(c, now) && is_silent(c, now);
}

static __always_inline bool is_worse_off(const struct sps_cpu *ward, u32 cpu, u64 now)
{
	return is_lost(ward, now) ||
	       (ward->starving && longest_wait_ns(ward->id) > longest_wait_ns(cpu) + SWEEP_NS);
}

static __always_inline bool ward_due(const struct sps_cpu *c, u64 now)
{
	return nr_cpus > 1 && !c->helping && now >= c->ward_ns;
}

static __always_inline void seek_ward(struct sps_cpu *c, u64 now)
{
	const struct sps_cpu *ward;

	c->ward_ns = now + WARD_LOOK_NS;
	c->ward = (c->ward + 1) % nr_cpus;
	ward = cpu_at(c->ward);
	c->helping = ward && ward != c && is_worse_off(ward, c->id, now);
}

/* Takes a task of the ward of @cpu, or else gives that ward up. */
__noinline bool help_ward(u32 cpu, u64 now)
{
	struct sps_cpu *c = cpu_at(cpu);
	const struct sps_cpu *ward = c ? cpu_at(c->ward) : NULL;

	if (!c || !ward)
		return false;
	if (is_lost(ward, now))
		c->helping = steal_any(ward->id) != SPS_IDLE;
	else
		c->helping = is_worse_off(ward, cpu, now) && dsq_take(starved_queue(ward->id));
	return c->helping;
}

#endif /* SPS_BPF_WARD_H */
