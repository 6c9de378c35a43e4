/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Taking work from other CPUs. Each function here that takes a task returns the
 * level to run it at, and SPS_IDLE if it took none.
 */
#ifndef SPS_BPF_STEAL_H
#define SPS_BPF_STEAL_H

#include "enqueue.h"

/* How many neighbours a CPU asks for TS work before it settles for less. */
#define STEAL_PROBES 3
/* A TS queue longer than this is worth a migration, even to a CPU with TS work of its own. */
#define TS_BACKLOG 4
#define VISITS_IN_A_ROW 16
/* One in this many comparisons of batch queues reaches beyond the shared cache. */
#define FAR_BALANCE 8

/* The lists may change underfoot, which at worst makes the walk miss a piece. */
static __always_inline bool steal_seated(const struct sps_cpu *victim)
{
	u32 id = 0;

	bpf_repeat(SPS_MAX_WINDOWS) {
		id = sps_next_awake(&victim->ledger, POOL, id);
		if (!id)
			break;
		if (dsq_take(piece_queue(id)))
			return true;
	}
	return false;
}

__noinline enum sps_level steal_any(u32 cpu)
{
	const struct sps_cpu *victim = cpu_at(cpu);

	if (!victim)
		return SPS_IDLE;
	if (victim->starving && dsq_take(starved_queue(cpu)))
		return SPS_TS;
	if (dsq_take(ts_queue(cpu)) || steal_seated(victim))
		return SPS_TS;
	return dsq_take(batch_queue(cpu)) ? SPS_BATCH : SPS_IDLE;
}

/* The next of the CPUs that share a cache with @c, in turn, or NULL if it has none. */
static __always_inline struct sps_cpu *next_neighbour(struct sps_cpu *c)
{
	const struct sps_cpu *last = cpu_at(c->probe);

	c->probe = last && last->neighbour != c->id ? last->neighbour : c->neighbour;
	return c->probe == c->id ? NULL : cpu_at(c->probe);
}

/* For a CPU that has nothing better than batch work: TS tasks and a group's spare threads. */
__noinline enum sps_level steal_urgent(u32 cpu)
{
	struct sps_cpu *c = cpu_at(cpu);

	if (!c)
		return SPS_IDLE;
	bpf_repeat(STEAL_PROBES) {
		const struct sps_cpu *victim = next_neighbour(c);
		u32 served;

		if (!victim)
			break;
		/* One that was kicked is about to run its TS task itself. */
		if (victim->level > SPS_TS || victim->kicked)
			continue;
		if (dsq_take(ts_queue(victim->id)))
			return SPS_TS;
		served = victim->piece;
		if (served && dsq_take(piece_queue(served)))
			return SPS_TS;
	}
	return SPS_IDLE;
}

/* For a CPU that would idle: anything from anywhere, nearest first. */
__noinline enum sps_level steal_for_idle(u32 cpu)
{
	int i;

	bpf_for(i, 0, nr_cpu_words()) {
		u32 base = (cpu / 64 + i) % nr_cpu_words() * 64;
		u64 bits = READ_ONCE(*crowded_word(base));
		u32 turn = cpu % 64;

		bits = bits >> turn | bits << (-turn % 64);
		bpf_repeat(64) {
			enum sps_level level;
			u32 victim;

			if (!bits)
				break;
			victim = base + (word_pop(&bits) + turn) % 64;
			level = victim == cpu ? SPS_IDLE : steal_any(victim);
			if (level != SPS_IDLE)
				return level;
		}
	}
	return SPS_IDLE;
}

__noinline bool offer_first(u64 dsq, u32 cpu)
{
	struct task_struct *p;

	for_each_queued(p, it, dsq) {
		if (p->nr_cpus_allowed > 1) {
			offer(p, cpu);
			return true;
		}
	}
	return false;
}

/* A higher class takes @cpu from a task that was about to run, and so was not offered. */
__noinline int offer_waiting(u32 cpu)
{
	const struct sps_cpu *c = cpu_at(cpu);
	u32 id = 0;

	if (!c || nr_cpus == 1)
		return 0;
	bpf_repeat(SPS_MAX_WINDOWS) {
		id = sps_next_awake(&c->ledger, POOL, id);
		if (!id)
			break;
		if (offer_first(piece_queue(id), cpu))
			return 0;
	}
	return offer_first(ts_queue(cpu), cpu) || offer_first(batch_queue(cpu), cpu);
}

/* Takes what @other cannot get round to, or has far more of than @c. */
static __always_inline enum sps_level relieve(const struct sps_cpu *c, const struct sps_cpu *other,
					      u64 now)
{
	s32 theirs;

	if (is_absent(other, now) || is_silent(other, now))
		return steal_any(other->id);
	theirs = scx_bpf_dsq_nr_queued(ts_queue(other->id));
	if (theirs > TS_BACKLOG && theirs > 2 * scx_bpf_dsq_nr_queued(ts_queue(c->id)) &&
	    dsq_take(ts_queue(other->id)))
		return SPS_TS;
	return SPS_IDLE;
}

/*
 * A busy CPU's look around, about once a batch slice. It repeats the offer of its
 * own waiting tasks, which a CPU on its way to idle may have missed, and visits one
 * other CPU, which may be offline, lost to a higher class, or swamped.
 */
__noinline enum sps_level steal_stranded(u32 cpu, u64 now)
{
	struct sps_cpu *c = cpu_at(cpu), *other;

	if (!c)
		return SPS_IDLE;
	if (!offer_first(ts_queue(cpu), cpu) && !offer_first(batch_queue(cpu), cpu) &&
	    !c->ledger.nr_awake && !c->starving)
		word_remove(crowded_word(cpu), cpu);

	/* It stays with one that needs help, but not so long that another is forgotten. */
	other = cpu_at((cpu + c->far_probe++ / VISITS_IN_A_ROW) % nr_cpus);
	if (other && other != c) {
		enum sps_level level = relieve(c, other, now);

		if (level != SPS_IDLE)
			return level;
	}
	c->far_probe = (c->far_probe + VISITS_IN_A_ROW - 1) / VISITS_IN_A_ROW * VISITS_IN_A_ROW;
	return SPS_IDLE;
}

/* For a CPU that is about to run batch work: a task that has had less than its share. */
__noinline enum sps_level steal_batch(u32 cpu)
{
	struct sps_cpu *c = cpu_at(cpu), *other;
	u32 dice = bpf_get_prandom_u32();

	if (!c)
		return SPS_IDLE;
	if (dice % FAR_BALANCE)
		other = next_neighbour(c);
	else
		other = cpu_at(dice / FAR_BALANCE % nr_cpus);
	return other && other != c && batch_even_out(c, other) ? SPS_BATCH : SPS_IDLE;
}

#endif /* SPS_BPF_STEAL_H */
