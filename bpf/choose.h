/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who runs next on a CPU.
 *
 * The task that ran last is in no queue while this is decided, so c->incumbent
 * describes it, and each level weighs it against the first of its queue.
 */
#ifndef SPS_BPF_CHOOSE_H
#define SPS_BPF_CHOOSE_H

#include "recall.h"
#include "steal.h"
#include "ward.h"

#define RELIEF_SLICE_NS SPS_MSEC
#define MIN_RELIEF_NS (200 * SPS_USEC)

static __always_inline bool took(struct sps_cpu *c, enum sps_level level)
{
	c->choice.level = level;
	return level != SPS_IDLE;
}

static __always_inline bool kept(struct sps_cpu *c, enum sps_level level)
{
	c->choice.keep = true;
	return took(c, level);
}

/* Whether the incumbent goes on, against the first of @dsq, both by LAS. */
static __always_inline bool holds_out(const struct sps_cpu *c, u64 dsq, u64 now)
{
	u64 key;

	return now < c->shielded_ns || !first_key(dsq, &key) ||
	       !sps_las_preempts(key, sps_las_key(c->attained_ns, now));
}

/* Serves the first window, in a round of its list from @first, that can be given a thread. */
__noinline bool choose_window(u32 cpu, u32 first, enum sps_level level, u64 now)
{
	struct sps_cpu *c = cpu_at(cpu);
	u32 id = first;

	if (!c)
		return false;
	bpf_repeat(SPS_MAX_WINDOWS) {
		struct sps_piece *piece = piece_at(id);
		bool incumbent;

		if (!piece)
			break;
		incumbent = c->incumbent.seat == id;
		c->choice.piece = id;
		if (incumbent && holds_out(c, piece_queue(id), now))
			return kept(c, level);
		if (dsq_take(piece_queue(id)) || (!incumbent && recall(id, now)))
			return took(c, level);
		if (incumbent)
			return kept(c, level);
		/* A failed recall may have let go of our lock, and the lists have changed. */
		if (!c->ledger.plan.until_ns)
			break;
		if (!piece->window.away_ns)
			piece->window.away_ns = now;
		id = sps_next_in_round(&c->ledger, &piece->window, first);
	}
	c->choice.piece = 0;
	return false;
}

__noinline bool choose_ts(u32 cpu, u64 now)
{
	struct sps_cpu *c = cpu_at(cpu);
	bool incumbent;

	if (!c)
		return false;
	incumbent = c->incumbent.level == SPS_TS;
	if (incumbent && holds_out(c, ts_queue(cpu), now))
		return kept(c, SPS_TS);
	if (dsq_take(ts_queue(cpu)))
		return took(c, SPS_TS);
	return incumbent && kept(c, SPS_TS);
}

__noinline bool choose_batch(u32 cpu, enum sps_level level)
{
	struct sps_cpu *c = cpu_at(cpu);
	bool incumbent;
	u64 key;

	if (!c)
		return false;
	incumbent = c->incumbent.level == SPS_BATCH;
	if (incumbent &&
	    (!first_key(batch_queue(cpu), &key) || !vtime_before(key, c->incumbent.vtime)))
		return kept(c, level);
	if (dsq_take(batch_queue(cpu)))
		return took(c, level);
	return incumbent && kept(c, level);
}

/* Takes the task to rescue, and returns its slice. 0 if there is none. */
static __always_inline u64 take_starved(struct sps_cpu *c)
{
	s32 waiting;

	if (help_ward(c))
		return MIN_RESCUE_NS;
	waiting = scx_bpf_dsq_nr_queued(starved_queue(c->id));
	c->starving = waiting > 0;
	if (waiting <= 0 || !dsq_take(starved_queue(c->id)))
		return 0;
	return sps_min(sps_max(RESCUE_ROUND_NS / waiting, MIN_RESCUE_NS), RELIEF_SLICE_NS);
}

static __always_inline bool choose_starved(struct sps_cpu *c, u64 now)
{
	u64 slice_ns = take_starved(c);

	if (!slice_ns)
		return false;
	c->choice.slice_ns = slice_ns;
	/* The kernel charges the task for this dispatch too, and a sweep may have made it long. */
	c->choice.owed_ns = slice_ns / 2 + sps_min(bpf_ktime_get_ns() - now, MAX_PAUSE_NS);
	return took(c, SPS_RELIEF);
}

static __always_inline bool relief_due(const struct sps_cpu *c, u64 now)
{
	return now >= c->sweep_ns || ward_due(c, now) || has_starved(c) ||
	       sps_floor_due(&c->batch_floor);
}

/* What goes out of turn so that nothing starves. */
__noinline bool choose_relief(u32 cpu, u64 now)
{
	struct sps_cpu *c = cpu_at(cpu);

	if (!c)
		return false;
	if (now >= c->sweep_ns && may_move_tasks(c)) {
		c->sweep_ns = now + SWEEP_NS;
		sweep(c->id);
	}
	if (ward_due(c, now))
		seek_ward(cpu, now);
	if (has_starved(c) && sps_floor_due(&c->rescue_floor) && choose_starved(c, now))
		return true;
	if (!sps_floor_due(&c->batch_floor))
		return false;
	c->choice.slice_ns = RELIEF_SLICE_NS;
	if (choose_batch(c->id, SPS_RELIEF))
		return true;
	sps_floor_waive(&c->batch_floor);
	return false;
}

static __always_inline bool choose_overrun(struct sps_cpu *c, u64 now)
{
	if (sps_floor_due(&c->ordinary_floor)) {
		if (choose_ts(c->id, now) || choose_batch(c->id, SPS_BATCH))
			return true;
		sps_floor_waive(&c->ordinary_floor);
	}
	return choose_window(c->id, c->ledger.plan.overruns, SPS_OVERRUN, now);
}

static __always_inline bool choose_idle_allocation(struct sps_cpu *c, u64 now)
{
	return c->ledger.plan.ready &&
	       choose_window(c->id, c->ledger.plan.ready, SPS_IDLE_ALLOCATION, now);
}

/* The order of the levels. Returns whether it chose a task, and leaves the rest in c->choice. */
__noinline bool choose(u32 cpu, u64 now)
{
	struct sps_cpu *c = cpu_at(cpu);
	bool smp = nr_cpus > 1;
	u64 spare_ns;

	if (!c)
		return false;
	if (c->incumbent.level == SPS_KTHREAD)
		return kept(c, SPS_KTHREAD);
	/* Relief goes first as far as the guard can spare the time, or if RT work has no thread. */
	spare_ns = sps_sub(c->ledger.plan.tight_ns, now);
	if (spare_ns < MIN_RELIEF_NS && (rescue_is_urgent(cpu, now) || ward_is_desperate(c)))
		spare_ns = RELIEF_SLICE_NS;
	if (spare_ns >= MIN_RELIEF_NS && relief_due(c, now) && choose_relief(cpu, now)) {
		c->choice.slice_ns = sps_min(c->choice.slice_ns, spare_ns);
		return true;
	}
	if (sps_rt_due(&c->ledger, &config) &&
	    choose_window(cpu, c->ledger.plan.ready, SPS_RT, now))
		return true;
	if (spare_ns < MIN_RELIEF_NS && relief_due(c, now) && choose_relief(cpu, now))
		return true;
	if (c->ledger.plan.overruns && choose_overrun(c, now))
		return true;

	if (smp && now >= c->visit_ns) {
		c->visit_ns = now + BATCH_SLICE_NS / 2;
		if (took(c, steal_stranded(cpu, now)))
			return true;
	}
	if (choose_ts(cpu, now))
		return true;
	if (batch_class && choose_idle_allocation(c, now))
		return true;
	if (has_starved(c) && choose_starved(c, now))
		return true;

	if (smp && took(c, steal_urgent(cpu)))
		return true;
	if (smp && now >= c->balance_ns) {
		c->balance_ns = now + BATCH_SLICE_NS / 2;
		if (took(c, steal_batch(cpu)))
			return true;
	}
	if (choose_batch(cpu, SPS_BATCH))
		return true;
	if (!batch_class && choose_idle_allocation(c, now))
		return true;
	if (!smp)
		return false;

	word_remove(crowded_word(cpu), cpu);
	if (took(c, steal_for_idle(cpu)))
		return true;
	/* A task that woke during a failed steal may not have asked for a kick. */
	if (c->starving || scx_bpf_dsq_nr_queued(batch_queue(cpu)) > 0 ||
	    scx_bpf_dsq_nr_queued(ts_queue(cpu)) > 0) {
		word_add(crowded_word(cpu), cpu);
		c->kicked = true;
	}
	return false;
}

#endif /* SPS_BPF_CHOOSE_H */
