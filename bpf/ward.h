/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Rescues across CPUs. One may be too crowded to get round its starved tasks in
 * time, or be lost to a higher class. So a busy CPU looks at the others in turn,
 * and stays with one whose tasks have waited longer than its own: its ward, whose
 * tasks it then rescues first. They migrate, so the help comes to an end.
 */
#ifndef SPS_BPF_WARD_H
#define SPS_BPF_WARD_H

#include "starve.h"

#define WARD_LOOK_NS (4 * SPS_MSEC)
/* How many pinned tasks, or offline CPUs, a look passes over. The guard may be near. */
#define WARD_SKIPS 16

/* For how long the first task of @dsq that @cpu may run has waited. 0 if none is in sight. */
__noinline u64 movable_wait_ns(u64 dsq, u32 cpu)
{
	struct task_struct *p;
	u32 skipped = 0;

	if (scx_bpf_dsq_nr_queued(dsq) <= 0)
		return 0;
	for_each_queued(p, it, dsq) {
		if (may_run_on(p, cpu))
			return ns_since_tick(p->scx.runnable_at);
		if (++skipped > WARD_SKIPS)
			break;
	}
	return 0;
}

/* Has @c help with @dsq from now on, if that is worse off than its own starved queue. */
static __always_inline bool adopt(struct sps_cpu *c, u64 dsq)
{
	u64 wait_ns = movable_wait_ns(dsq, c->id);

	c->ward_queue = dsq;
	c->helping = wait_ns && wait_ns > longest_wait_ns(c->id) + SWEEP_NS;
	return c->helping;
}

static __always_inline bool ward_due(const struct sps_cpu *c, u64 now)
{
	return nr_cpus > 1 && !c->helping && now >= c->ward_ns;
}

static __always_inline void next_ward(struct sps_cpu *c)
{
	bpf_repeat(WARD_SKIPS) {
		const struct sps_cpu *ward;

		c->ward = (c->ward + 1) % nr_cpus;
		ward = cpu_at(c->ward);
		if (ward && ward != c && !ward->offline)
			break;
	}
}

/* Returns whether @cpu has found a ward. */
__noinline bool seek_ward(u32 cpu, u64 now)
{
	struct sps_cpu *c = cpu_at(cpu);
	const struct sps_cpu *ward = c ? cpu_at(c->ward) : NULL;

	if (!c || !ward)
		return false;
	c->ward_ns = now + WARD_LOOK_NS;
	if (ward != c && ward->starving && adopt(c, starved_queue(ward->id)))
		return true;
	/* One that is absent does not sweep. */
	if (ward != c && is_absent(ward, now) &&
	    (adopt(c, ts_queue(ward->id)) || adopt(c, batch_queue(ward->id))))
		return true;
	next_ward(c);
	return false;
}

/* Takes a task from the ward of @c, or else stops helping. */
static __always_inline bool help_ward(struct sps_cpu *c)
{
	c->helping = c->helping && adopt(c, c->ward_queue) && dsq_take(c->ward_queue);
	return c->helping;
}

static __always_inline bool ward_is_desperate(const struct sps_cpu *c)
{
	return c->helping && movable_wait_ns(c->ward_queue, c->id) > DESPERATE_NS;
}

#endif /* SPS_BPF_WARD_H */
