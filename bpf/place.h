/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Choosing a CPU for a task. Other CPUs' state is read without a lock: a stale
 * answer costs some latency, until an idle or less busy CPU takes the task.
 */
#ifndef SPS_BPF_PLACE_H
#define SPS_BPF_PLACE_H

#include "idle.h"
#include "queues.h"

/* How little @cpu would lose by running another task. 0 if it cannot run any. */
__noinline u32 cpu_spareness(u32 cpu, u64 now)
{
	const struct sps_cpu *c = cpu_at(cpu), *sibling;

	if (!c || is_absent(c, now))
		return 0;
	if (is_asked(c) || c->level <= SPS_TS)
		return SPS_TS;
	if (c->level != SPS_IDLE)
		return c->level;
	/* A wholly idle core is better than an idle thread of a busy one. */
	sibling = cpu_at(c->sibling);
	return sibling && sibling->level == SPS_IDLE ? SPS_IDLE + 1 : SPS_IDLE;
}

/* The sparest CPU that shares a cache with @first, which wins a tie. Stores its spareness. */
static __always_inline u32 sparest_neighbour(struct task_struct *p, u32 first, u64 now, u32 *most)
{
	u32 best = first, cpu = first;

	*most = 0;
	bpf_repeat(SPS_SCAN) {
		const struct sps_cpu *c = cpu_at(cpu);
		u32 spareness = cpu_spareness(cpu, now);

		if (spareness > *most && may_run_on(p, cpu)) {
			best = cpu;
			*most = spareness;
		}
		if (!c || *most > SPS_IDLE || c->neighbour == first)
			break;
		cpu = c->neighbour;
	}
	return best;
}

/* The best idle CPU, else the one with the least urgent work. Near @prev first. */
static __always_inline u32 place_ordinary(struct task_struct *p, s32 memory, u32 prev, u64 now)
{
	u32 spareness, near = sparest_neighbour(p, prev, now, &spareness);
	const struct sps_cpu *c;
	s32 idle;

	idle = claim_better(p, memory,
			    cpus_differ && spareness >= SPS_IDLE ? idle_appeal(near, memory) : 0);
	if (idle >= 0)
		return idle;
	if (spareness >= SPS_IDLE && scx_bpf_test_and_clear_cpu_idle(near))
		return near;
	idle = scx_bpf_pick_idle_cpu(p->cpus_ptr, 0);
	if (idle >= 0)
		return idle;

	/* With urgent work everywhere, let long queues drain into short ones. */
	c = cpu_at(near);
	if (spareness == SPS_TS && c) {
		u32 next = c->neighbour;

		if (may_run_on(p, next) && cpu_spareness(next, now) &&
		    scx_bpf_dsq_nr_queued(ts_queue(next)) < scx_bpf_dsq_nr_queued(ts_queue(near)))
			return next;
	}
	return near;
}

/* A home of loop @id that @p may use and that has no thread of the loop yet, or -1. */
static __always_inline s32 vacant_home(struct task_struct *p, u32 id, u64 now)
{
	struct sps_loop *l = loop_at(id);
	int i;

	if (!l)
		return -1;
	bpf_for(i, 0, SPS_MAX_PIECES) {
		u32 served = piece_id(l, i);
		const struct sps_piece *piece = piece_at(served);
		const struct sps_cpu *c;

		if (!piece)
			break;
		c = cpu_at(piece->cpu);
		if (c && c->piece != served && !is_absent(c, now) && may_run_on(p, c->id) &&
		    !scx_bpf_dsq_nr_queued(piece_queue(served)))
			return c->id;
	}
	return -1;
}

/* A loop's thread goes home, unless it would wait there and need not elsewhere. */
static __always_inline s32 place_waking(struct task_struct *p, const struct sps_task *t, u32 prev)
{
	u64 now = bpf_ktime_get_ns();
	s32 home = t->member.loop ? vacant_home(p, t->member.loop, now) : -1;
	u32 cpu;

	if (home >= 0 && cpu_spareness(home, now) >= SPS_BATCH) {
		scx_bpf_test_and_clear_cpu_idle(home);
		return home;
	}
	cpu = place_ordinary(p, t->memory, prev, now);
	return home >= 0 && cpu_spareness(cpu, now) < SPS_IDLE ? home : cpu;
}

/* @c has put aside the TS task @p. A neighbour with lesser work pulls it, before its own tick. */
static __always_inline void offer_to_busy(const struct sps_cpu *c, struct task_struct *p, u64 now)
{
	u32 spareness;
	struct sps_cpu *other = cpu_at(sparest_neighbour(p, c->id, now, &spareness));

	if (!other || other == c || spareness <= SPS_TS || spareness >= SPS_IDLE)
		return;
	other->probe = c->id;
	preempt(other);
}

#endif /* SPS_BPF_PLACE_H */
