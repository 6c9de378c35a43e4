/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The last line against starvation, whatever its cause: an extreme weight,
 * thousands of tasks, a long period. Once a second a CPU moves every task that
 * has waited for too long to its starved queue, which gets up to half of its time
 * in short slices, the longest wait first, with a head start for kernel threads.
 * One that is displaced before it has had half of its slice keeps its place. The
 * kernel's watchdog fires after 30 s.
 */
#ifndef SPS_BPF_STARVE_H
#define SPS_BPF_STARVE_H

#include "home.h"

#define SWEEP_NS SPS_SEC
#define STARVED_NS (3 * SPS_SEC)
#define DESPERATE_NS (12 * SPS_SEC)
#define THRONG 200
/* The more tasks starve, the shorter their slices, so that thousands take a few seconds. */
#define RESCUE_ROUND_NS (25 * SPS_MSEC)
#define MIN_RESCUE_NS (250 * SPS_USEC)
#define ROBBED_NS (50 * SPS_MSEC)

/* The starved queue is in the order of when each task's wait began, in ticks. */
static __always_inline u64 starved_key(const struct task_struct *p)
{
	return p->scx.runnable_at - (p->flags & PF_KTHREAD ? 2 * STARVED_NS / tick_ns : 0);
}

/* Gives @p a place among the starved, until it has run for @ns. */
static __always_inline void owe_rescue(const struct task_struct *p, struct sps_task *t, u64 ns)
{
	if (!ns || t->owed_ns)
		return;
	t->owed_ns = ns;
	t->starved_key = starved_key(p);
}

/* Whether a rescue has tasks to choose from, here or elsewhere. */
static __always_inline bool has_starved(const struct sps_cpu *c)
{
	return c->starving || c->helping;
}

static __always_inline u64 ns_since_tick(u64 tick)
{
	return sps_sub(bpf_jiffies64(), tick) * tick_ns;
}

static __always_inline bool has_waited(const struct task_struct *p, u64 ns)
{
	return ns_since_tick(p->scx.runnable_at) > ns;
}

/* For how long the first starved task of @cpu has waited. 0 if there is none. */
__noinline u64 longest_wait_ns(u32 cpu)
{
	u64 since;

	return first_key(starved_queue(cpu), &since) ? ns_since_tick(since) : 0;
}

/*
 * Whether the starved go before the guard. They do once higher classes have made
 * the promise void, and when one has waited so long that an ejection draws near.
 */
__noinline bool rescue_is_urgent(u32 cpu, u64 now)
{
	const struct sps_cpu *c = cpu_at(cpu);

	if (!c)
		return false;
	if (c->robbed_ns > ROBBED_NS)
		return c->starving || now >= c->sweep_ns;
	return c->starving && longest_wait_ns(cpu) > DESPERATE_NS;
}

__noinline int sweep_queue(u32 cpu, u64 dsq)
{
	struct sps_cpu *c = cpu_at(cpu);
	struct task_struct *p;

	if (!c)
		return 0;
	for_each_queued(p, it, dsq) {
		if (!has_waited(p, STARVED_NS))
			continue;
		dsq_rekey(&it, starved_key(p));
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
