/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How many runnable threads a loop has, and which of its pieces serves them.
 */
#ifndef SPS_BPF_LOOPS_H
#define SPS_BPF_LOOPS_H

#include "home.h"
#include "queues.h"

/* Tells the homes that @l woke or slept. The caller holds the lock of @cpu, or gives NO_CPU. */
static __always_inline void loop_announce(struct sps_loop *l, u32 cpu, u64 flags, u64 now)
{
	int i;

	bpf_for(i, 0, SPS_MAX_PIECES) {
		u32 id = piece_id(l, i);
		struct sps_piece *piece = piece_at(id);

		if (!piece)
			break;
		if (cpu != NO_CPU && piece->cpu == cpu && piece->attached) {
			home_sync(id, now);
		} else {
			home_post(id);
			kick(piece->cpu, flags);
		}
	}
}

/*
 * These two count a runnable thread more or less, and return whether the loop woke or slept.
 * Each writes its time before the count that home_sync() takes for the news.
 */
static __always_inline bool loop_add(struct sps_loop *l, u64 now)
{
	if (__sync_fetch_and_add(&l->nr_runnable, 1))
		return false;
	l->woke_ns = now;
	smp_mb();
	__sync_fetch_and_add(&l->nr_wakes, 1);
	return true;
}

static __always_inline bool loop_drop(struct sps_loop *l, u64 now)
{
	l->slept_ns = now;
	return __sync_fetch_and_add(&l->nr_runnable, -1) == 1;
}

__noinline int loop_enter(u32 id, u32 cpu, u64 now)
{
	struct sps_loop *l = loop_at(id);

	if (l && loop_add(l, now))
		loop_announce(l, cpu, scx.kick_preempt, now);
	return 0;
}

__noinline int loop_leave(u32 id, u32 cpu, u64 now)
{
	struct sps_loop *l = loop_at(id);

	if (l && loop_drop(l, now))
		loop_announce(l, cpu, scx.kick_idle, now);
	return 0;
}

/* The piece of loop @id that @cpu serves, if it has budget or overrun priority to give, or 0. */
__noinline u32 loop_piece(u32 id, u32 cpu)
{
	struct sps_loop *l = loop_at(id);
	int i;

	if (!l)
		return 0;
	bpf_for(i, 0, SPS_MAX_PIECES) {
		u32 served = piece_id(l, i);
		struct sps_piece *piece = piece_at(served);

		if (!piece)
			break;
		if (piece->cpu == cpu && piece->attached && piece->loop == id)
			return piece->window.awake && !sps_window_spent(&piece->window) ? served
											: 0;
	}
	return 0;
}

/* The piece that serves @p on @cpu, or 0. A per-CPU kernel thread goes first without one. */
static __always_inline u32 task_piece(const struct task_struct *p, const struct sps_task *t,
				      u32 cpu)
{
	return t->loop && own_level(p, t) != SPS_KTHREAD ? loop_piece(t->loop, cpu) : 0;
}

/* @p is parked. A home that is short of a thread may recall it. */
static __always_inline void offer_to_homes(struct task_struct *p, u32 id)
{
	struct sps_loop *l = loop_at(id);
	bool homeless = true;
	int i;

	if (!l)
		return;
	bpf_for(i, 0, SPS_MAX_PIECES) {
		struct sps_piece *piece = piece_at(piece_id(l, i));

		if (!piece)
			break;
		if (!may_run_on(p, piece->cpu))
			continue;
		homeless = false;
		if (piece->window.away_ns)
			kick(piece->cpu, scx.kick_preempt);
	}
	if (homeless && !l->homeless)
		l->homeless = true;
}

/* Has loop @id count @t from now on. The caller holds the run-queue lock of @cpu. */
static __always_inline void task_set_loop(struct sps_task *t, u32 id, u32 cpu, u64 now)
{
	unpark(t);
	if (t->loop == id)
		return;
	if (t->loop)
		loop_leave(t->loop, cpu, now);
	t->loop = id;
	if (id)
		loop_enter(id, cpu, now);
}

#endif /* SPS_BPF_LOOPS_H */
