/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Getting back to ops.dispatch() on time.
 *
 * The kernel ends a slice only on a tick. That will do while the next choice is
 * far off. Within the last ticks a pinned timer takes over, and kicks the CPU.
 */
#ifndef SPS_BPF_TIMER_H
#define SPS_BPF_TIMER_H

#include "state.h"

/* The least that a task runs, so that the CPU gets work done between two timers. */
#define MIN_RUN_NS (30 * SPS_USEC)
/* A timer this close to the wanted time is left as it is. */
#define TIMER_SLACK_NS (10 * SPS_USEC)

struct cpu_timer {
	struct bpf_timer timer;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1); /* the agent makes it one for each CPU */
	__type(key, u32);
	__type(value, struct cpu_timer);
} sps_timers SEC(".maps");

/* Cancelling could wait for the callback under a run-queue lock, so stale timers do fire. */
static int timer_fired(void *map, u32 *cpu, struct cpu_timer *timer)
{
	struct sps_cpu *c = cpu_at(*cpu);

	if (c && bpf_ktime_get_ns() + TIMER_SLACK_NS >= c->choose_ns)
		scx_bpf_kick_cpu(*cpu, scx.kick_preempt);
	return 0;
}

/* Has @c choose again by @at_ns. Returns the slice to run with, which is at most @slice_ns. */
static __always_inline u64 choose_again_by(struct sps_cpu *c, u64 at_ns, u64 slice_ns, u64 now)
{
	u64 last_ticks_ns = tick_ns + tick_ns / 4;
	struct cpu_timer *timer;
	u32 cpu = c->id;

	at_ns = sps_max(at_ns, now + MIN_RUN_NS);
	c->choose_ns = at_ns;
	if (at_ns == SPS_NEVER)
		return slice_ns;
	if (c->level != SPS_IDLE && at_ns - now > 2 * last_ticks_ns)
		return sps_min(slice_ns, at_ns - now - last_ticks_ns);

	if (c->timer_ns > now && c->timer_ns <= at_ns && c->timer_ns + TIMER_SLACK_NS >= at_ns)
		return slice_ns;
	timer = bpf_map_lookup_elem(&sps_timers, &cpu);
	if (timer) {
		bpf_timer_start(&timer->timer, at_ns, BPF_F_TIMER_ABS | BPF_F_TIMER_CPU_PIN);
		c->timer_ns = at_ns;
		c->nr_timers++;
	}
	return slice_ns;
}

static __always_inline s32 timers_create(void)
{
	int i;

	bpf_for(i, 0, nr_cpus) {
		u32 cpu = i;
		struct cpu_timer *timer = bpf_map_lookup_elem(&sps_timers, &cpu);
		s32 err;

		if (!timer)
			return -ENOMEM;
		err = bpf_timer_init(&timer->timer, &sps_timers, CLOCK_MONOTONIC);
		err = err ?: bpf_timer_set_callback(&timer->timer, timer_fired);
		if (err)
			return err;
	}
	return 0;
}

#endif /* SPS_BPF_TIMER_H */
