/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The last line against starvation, whatever its cause: an extreme weight,
 * thousands of tasks, a long period. Once a second a CPU moves every task that
 * has waited for too long to its starved queue, which gets up to half of its time
 * in short slices, the longest wait first. One that is displaced before it has had
 * half of its slice goes back to the front. The kernel's watchdog fires after 30 s.
 */
#ifndef SPS_BPF_STARVE_H
#define SPS_BPF_STARVE_H

#include "home.h"

#define SWEEP_NS SPS_SEC
#define STARVED_NS (3 * SPS_SEC)
#define THRONG 200
/* The more tasks starve, the shorter their slices, so that thousands take a few seconds. */
#define RESCUE_ROUND_NS (25 * SPS_MSEC)
#define MIN_RESCUE_NS (250 * SPS_USEC)

__noinline int sweep_queue(u32 cpu, u64 dsq)
{
	u64 limit = bpf_jiffies64() - STARVED_NS / tick_ns;
	struct sps_cpu *c = cpu_at(cpu);
	struct task_struct *p;

	if (!c)
		return 0;
	for_each_queued(p, it, dsq) {
		u64 since = p->scx.runnable_at;

		if ((s64)(since - limit) >= 0)
			continue;
		dsq_rekey(&it, since);
		if (evict(&it, p, cpu, starved_queue(cpu)))
			c->nr_rescues++;
	}
	return 0;
}

__noinline int sweep(u32 cpu)
{
	struct sps_cpu *c = cpu_at(cpu);
	u32 id = 0;

	if (!c)
		return 0;
	c->thronged = scx_bpf_dsq_nr_queued(batch_queue(cpu)) > THRONG;
	sweep_queue(cpu, ts_queue(cpu));
	sweep_queue(cpu, batch_queue(cpu));
	bpf_repeat(SPS_MAX_WINDOWS) {
		id = sps_next_awake(&c->ledger, POOL, id);
		if (!id)
			break;
		sweep_queue(cpu, piece_queue(id));
	}
	c->starving = scx_bpf_dsq_nr_queued(starved_queue(cpu)) > 0;
	return 0;
}

#endif /* SPS_BPF_STARVE_H */
