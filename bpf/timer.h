/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Getting back to ops.dispatch() on time.
 *
 * The kernel ends a slice only on a tick. That will do while the next choice is
 * far off. Within the last ticks a pinned timer takes over, and kicks the CPU.
 * Most turns end before their time, and moving a timer at each switch would be slow.
 * So it is only ever brought forward. If it fires early, it sets itself again.
 *
 * PREEMPT_RT has no bpf_timer, and elsewhere one may fail to start. Then the agent
 * has a periodic perf event call timer_check() on each CPU, and widens the guard's
 * margin by its period. Until it has, the tick stands in.
 */
#ifndef SPS_BPF_TIMER_H
#define SPS_BPF_TIMER_H

#include "events.h"

struct cpu_timer {
	struct bpf_timer timer;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1); /* the agent makes it one for each CPU */
	__type(key, u32);
	__type(value, struct cpu_timer);
} sps_timers SEC(".maps");

/* Kicks @c if it is due to choose again, and returns whether it is. */
static __always_inline bool timer_check(const struct sps_cpu *c, u64 now)
{
	bool due = now + SPS_TIMER_SLACK_NS >= c->choose_ns;

	if (due)
		kick(c->id, scx.kick_preempt);
	return due;
}

/* Has the timer of @c fire by c->choose_ns. */
static __always_inline void timer_start(struct sps_cpu *c, u64 now)
{
	u64 at_ns = c->choose_ns;
	struct cpu_timer *timer;
	u32 cpu = c->id;

	if (!has_timers || !at_ns || at_ns == SPS_NEVER ||
	    (c->timer_ns > now && c->timer_ns <= at_ns))
		return;
	timer = bpf_map_lookup_elem(&sps_timers, &cpu);
	if (timer &&
	    !bpf_timer_start(&timer->timer, at_ns, BPF_F_TIMER_ABS | BPF_F_TIMER_CPU_PIN)) {
		/* It is pinned to the caller's CPU, and @c takes it back at its next turn. */
		c->timer_ns = cpu == bpf_get_smp_processor_id() ? at_ns : 0;
		c->nr_timers++;
	} else if (!timer_failed) {
		timer_failed = true;
		wake_agent();
	}
}

/* Cancelling could wait for the callback under a run-queue lock, so stale timers do fire. */
static int timer_fired(void *map, u32 *cpu, struct cpu_timer *timer)
{
	struct sps_cpu *c = cpu_at(*cpu);
	u64 now = bpf_ktime_get_ns();

	if (!c || timer_check(c, now))
		return 0;
	/* On another CPU, as after a hotplug, it cannot be pinned to its own again. */
	if (c->id == bpf_get_smp_processor_id())
		timer_start(c, now);
	else if (c->choose_ns != SPS_NEVER)
		kick(c->id, scx.kick_preempt);
	return 0;
}

/* Has @c choose again by @at_ns. The caller holds its lock. */
__noinline int choose_again_by(struct sps_cpu *c __arg_nonnull, u64 at_ns, u64 now)
{
	bool ticks = c->level != SPS_IDLE && !c->nohz_full;

	/* Some kernels start a task on a nohz_full CPU without restarting the tick. */
	if (c->level != SPS_IDLE && c->nohz_full)
		at_ns = sps_min(at_ns, now + tick_ns);
	at_ns = sps_max(at_ns, now + SPS_MIN_RUN_NS);
	c->choose_ns = at_ns;
	/* A slice is a turn, and the tick that ends it may be late. */
	if (!ticks || at_ns - now <= turn_ns + tick_ns + tick_ns / 2)
		timer_start(c, now);
	return 0;
}

static __always_inline s32 timers_create(void)
{
	int i;

	if (!has_timers)
		return 0;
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
