/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Getting back to ops.dispatch() on time.
 *
 * The kernel ends a slice only on a tick. That will do while the next choice is
 * far off. Within the last ticks a pinned timer takes over, and kicks the CPU.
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

static __always_inline void timer_check(u32 cpu)
{
	struct sps_cpu *c = cpu_at(cpu);

	if (c && bpf_ktime_get_ns() + SPS_TIMER_SLACK_NS >= c->choose_ns)
		kick(cpu, scx.kick_preempt);
}

/* Cancelling could wait for the callback under a run-queue lock, so stale timers do fire. */
static int timer_fired(void *map, u32 *cpu, struct cpu_timer *timer)
{
	timer_check(*cpu);
	return 0;
}

static __always_inline void timer_start(struct sps_cpu *c, u64 at_ns, u64 now)
{
	struct cpu_timer *timer;
	u32 cpu = c->id;

	if (!has_timers || (c->timer_ns > now && c->timer_ns <= at_ns &&
			    c->timer_ns + SPS_TIMER_SLACK_NS >= at_ns))
		return;
	timer = bpf_map_lookup_elem(&sps_timers, &cpu);
	if (timer &&
	    !bpf_timer_start(&timer->timer, at_ns, BPF_F_TIMER_ABS | BPF_F_TIMER_CPU_PIN)) {
		c->timer_ns = at_ns;
		c->nr_timers++;
	} else if (!timer_failed) {
		timer_failed = true;
		wake_agent();
	}
}

/* A time within @period_ns, which is that of the running timer if it can be: moving one is slow. */
static __always_inline u64 next_beat(const struct sps_cpu *c, u64 period_ns, u64 now)
{
	return sps_min(now + period_ns,
		       c->timer_ns >= now + SPS_MIN_RUN_NS ? c->timer_ns : SPS_NEVER);
}

/* Has @c choose again by @at_ns. Returns the slice to run with, which is at most @slice_ns. */
__noinline u64 choose_again_by(struct sps_cpu *c __arg_nonnull, u64 at_ns, u64 slice_ns, u64 now)
{
	bool ticks = c->level != SPS_IDLE && !c->nohz_full;

	/* Some kernels start a task on a nohz_full CPU without restarting the tick. */
	if (c->level != SPS_IDLE && c->nohz_full)
		at_ns = sps_min(at_ns, next_beat(c, tick_ns, now));
	at_ns = sps_max(at_ns, now + SPS_MIN_RUN_NS);
	c->choose_ns = at_ns;
	if (at_ns != SPS_NEVER && (!ticks || at_ns - now <= slice_ns + tick_ns + tick_ns / 4))
		timer_start(c, at_ns, now);
	return sps_min(slice_ns, at_ns - now);
}

/*
 * Gives @p its slice. A shielded task gets a long one. While a task that is out of
 * credit waits to respond, a tick would be too long, and the timer ends each turn.
 */
static __always_inline void start_turn(struct sps_cpu *c, struct task_struct *p, u64 now)
{
	bool ordinary = c->level == SPS_TS || c->level == SPS_BATCH;
	const struct sps_tree *tree = tree_at(c->id);
	u64 slice_ns = c->choice.slice_ns;

	if (ordinary && now < c->shielded_ns)
		slice_ns = choose_again_by(c, c->choose_ns, c->shielded_ns - now, now);
	else if (ordinary && tree && now < tree->hurry_ns && tree->fair.nr_tasks > 1)
		choose_again_by(c, sps_min(c->choose_ns, next_beat(c, SPS_TURN_NS, now)), 0, now);
	if (slice_ns != p->scx.slice)
		set_slice(p, slice_ns);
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
