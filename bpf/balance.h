/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The balancer. Tasks move only by being pulled, and a CPU pulls what is a better
 * use of it than its own work:
 *
 *   it has            from                         it pulls
 *   nothing           any CPU with a task waiting  any task that is not throttled
 *   batch work, or    a neighbour                  a TS task behind urgent work. For batch
 *   idle allocation                                work, also one that far outweighs it all
 *   anything, and     one other CPU, in turn, with a task that is nearly due, and
 *   its time has come more load for its capacity   light enough to even that out
 *                     one that is absent           any task
 *
 * A CPU with one task has nothing that another could pull. If an idle one has more appeal, it
 * puts the task in its queue, idles, and wakes that one.
 *
 * A move that only turns the imbalance round is allowed, so five hogs share four
 * CPUs evenly. Now and then a move may go further, and lighter tasks then go the other
 * way: without that, two heavy tasks on one CPU and four light ones on another would
 * stay so. Other CPUs' state is read without a lock: at worst a pull is wasted.
 * A search looks only near the heads of a few queues, however many tasks wait there.
 */
#ifndef SPS_BPF_BALANCE_H
#define SPS_BPF_BALANCE_H

#include "idle.h"
#include "ordinary.h"

/* The CPUs where a task may wait, for idle ones to look at. Only its own CPU clears a bit. */
struct {
	u64 bits sps_cacheline;
} overloaded[SPS_MAX_CPUS / 64];

#define overloaded_word(cpu) (&overloaded[sps_bounded((cpu) / 64, SPS_MAX_CPUS / 64)].bits)

static __always_inline bool is_overloaded(u32 cpu)
{
	return READ_ONCE(*overloaded_word(cpu)) >> (cpu % 64) & 1;
}

/* It reads first, so the cache line stays shared while nothing changes. */
static __always_inline void set_overloaded(u32 cpu, bool value)
{
	if (is_overloaded(cpu) != value)
		__sync_fetch_and_xor(overloaded_word(cpu), 1ULL << (cpu % 64));
}

/*
 * Lets idle CPUs know that @p waits on @cpu, whose lock the caller holds, and wakes one.
 * Returns false if @p could move, but only to a busy CPU.
 */
static __always_inline bool offer(struct task_struct *p, u32 cpu)
{
	s32 idle;

	if (nr_cpus == 1 || p->nr_cpus_allowed == 1)
		return true;
	set_overloaded(cpu, true);
	idle = claim_idle(p);
	if (idle >= 0)
		kick(idle, scx.kick_idle);
	return idle >= 0;
}

/* Returns whether @c has woken a better CPU for @p, its only task. That pulls it once it waits. */
static __always_inline bool send_away(struct sps_cpu *c, const struct task_struct *p,
				      const struct sps_task *t, u64 now)
{
	s32 better;

	if (!cpus_differ || now < c->send_ns || c->incumbent.level < SPS_TS ||
	    c->incumbent.level == SPS_IDLE || c->tree.fair.nr_tasks != 1 || c->ledger.nr_awake ||
	    c->asked_by || p->nr_cpus_allowed == 1)
		return false;
	/* The kernel adds 1 itself while the current task runs a BPF program. */
	if (p->migration_disabled > 1)
		return false;
	c->send_ns = now + SPS_BALANCE_NS;
	better = claim_better(p, t->memory, own_appeal(c, t->memory));
	if (better < 0)
		return false;
	set_overloaded(c->id, true);
	kick(better, scx.kick_idle);
	return true;
}

static __always_inline u64 cpu_load(const struct sps_cpu *c)
{
	return c->tree.fair.nodes[0].load;
}

/* What a CPU is looking for. */
struct wanted {
	u32 cpu; /* to run on */
	enum sps_credit credit; /* at least */
	u64 min_weight;
	u64 max_weight; /* SPS_NEVER, unless the aim is to even out the load */
	bool short_jobs; /* any that has credit will do too, however light */
	u32 nr_passed; /* tasks so far that could not come */
};

__noinline bool is_wanted(const struct wanted *wanted __arg_nonnull, const struct sps_task *t,
			  enum sps_level level)
{
	const struct sps_cpu *c = t ? cpu_at(t->cpu) : NULL;
	const struct sps_cpu *taker = cpu_at(wanted->cpu);
	const struct sps_fair *fair;
	enum sps_credit credit;
	u64 weight, most = wanted->max_weight;

	if (!t || !c || !taker)
		return false;
	fair = &c->tree.fair;
	credit = sps_fair_credit(fair, t->node, &t->se);
	if (wanted->short_jobs && level == SPS_TS && credit == SPS_IN_CREDIT)
		return true;
	weight = sps_fair_root_weight(fair, t->node, t->se.weight);
	if (cpus_differ && t->memory == c->numa_node && t->memory != taker->numa_node)
		most /= SPS_NUMA_IMBALANCE;
	/* A task that is pulled runs at once, which must not be a way round its debt. */
	return credit >= wanted->credit && weight >= wanted->min_weight && weight <= most &&
	       (wanted->max_weight == SPS_NEVER ||
		sps_fair_debt_ns(fair, t->node, &t->se) < (s64)turn_ns);
}

/* Looks at the first task of @dsq that can move. Only ops.dispatch() may ask to @pull it. */
static __always_inline bool search_queue(struct wanted *wanted, u64 dsq, enum sps_level level,
					 bool pull)
{
	struct task_struct *p;

	if (wanted->nr_passed > 2 * SPS_SCAN || is_empty(dsq))
		return false;
	for_each_queued(p, it, dsq) {
		if (p->nr_cpus_allowed > 1) {
			if (!is_wanted(wanted, task_of(p), level))
				break;
			if (!pull)
				offer(p, scx_bpf_task_cpu(p));
			if (!pull || take(&it, p, wanted->cpu))
				return true;
		}
		if (++wanted->nr_passed % SPS_SCAN == 0)
			break;
	}
	return false;
}

__noinline bool pull_from_queue(struct wanted *wanted __arg_nonnull, u64 dsq, enum sps_level level)
{
	return search_queue(wanted, dsq, level, true);
}

__noinline bool offer_from_queue(struct wanted *wanted __arg_nonnull, u64 dsq, enum sps_level level)
{
	return search_queue(wanted, dsq, level, false);
}

/* Tries the queues of @victim, the most urgent first. Returns its level, or SPS_IDLE for none. */
static __always_inline enum sps_level search(struct wanted *wanted, u32 victim,
					     bool (*try)(struct wanted *, u64, enum sps_level))
{
	const struct sps_cpu *other = cpu_at(victim);
	u32 id = 0, first, count;
	int i;

	if (!other)
		return SPS_IDLE;
	wanted->nr_passed = 0;
	if (try(wanted, ts_queue(victim), SPS_TS))
		return SPS_TS;
	/* The lists may change underfoot, which at worst makes the walk miss a piece. */
	bpf_repeat(SPS_SCAN) {
		id = wanted->max_weight == SPS_NEVER ? sps_next_awake(&other->ledger, POOL, id) : 0;
		if (!id)
			break;
		if (try(wanted, piece_queue(id), id == other->piece ? SPS_TS : SPS_BATCH))
			return SPS_TS;
	}
	/* From anywhere, so that no crowd hides the queues after its own for good. */
	first = bpf_get_prandom_u32() / 2;
	count = cpu_load(other) < wanted->min_weight ? 0 : nr_ordinary_queues(other) - 1;
	bpf_for(i, 0, count) {
		if (try(wanted, batch_queue(victim, (first + i) % count), SPS_BATCH))
			return SPS_BATCH;
	}
	return SPS_IDLE;
}

__noinline enum sps_level pull(struct wanted *wanted __arg_nonnull, u32 victim)
{
	return search(wanted, victim, pull_from_queue);
}

/* Offers a task that waits on @cpu again: an idle CPU may have missed it, or it was next here. */
__noinline int offer_waiting(u32 cpu)
{
	struct wanted wanted = { .credit = SPS_IN_DEBT, .max_weight = SPS_NEVER };

	if (nr_cpus > 1 && search(&wanted, cpu, offer_from_queue) == SPS_IDLE)
		set_overloaded(cpu, false);
	return 0;
}

/* For a CPU that would idle. It starts with the CPUs that are numbered after it. */
__noinline enum sps_level balance_idle(u32 cpu)
{
	struct wanted wanted = { .cpu = cpu, .credit = SPS_IN_DEBT, .max_weight = SPS_NEVER };
	int i;

	set_overloaded(cpu, false);
	bpf_for(i, 1, nr_cpus) {
		u32 victim = (cpu + i) % nr_cpus;
		enum sps_level level = is_overloaded(victim) ? pull(&wanted, victim) : SPS_IDLE;

		if (level != SPS_IDLE)
			return level;
	}
	return SPS_IDLE;
}

/* The next of the CPUs that share a cache with @c, in turn. That is @c if it has none. */
static __always_inline u32 next_neighbour(struct sps_cpu *c)
{
	u32 cpu = c->probe == c->id ? c->neighbour : c->probe;
	const struct sps_cpu *next = cpu_at(cpu);

	if (next)
		c->probe = next->neighbour;
	return cpu;
}

/*
 * For a CPU that has nothing better than work at @own: idle allocation, or batch. Next to a
 * heavy task that waits, one with only very light batch tasks is as good as idle.
 */
__noinline enum sps_level balance_spare(struct sps_cpu *c __arg_nonnull, enum sps_level own)
{
	struct wanted wanted = { .cpu = c->id, .credit = SPS_IN_DEBT, .max_weight = SPS_NEVER };

	wanted.min_weight =
		own == SPS_BATCH && cpu_load(c) ? cpu_load(c) * SPS_OUTWEIGH : SPS_NEVER;
	bpf_repeat(SPS_NEIGHBOURS) {
		const struct sps_cpu *victim = cpu_at(next_neighbour(c));
		enum sps_level level;

		if (!victim || victim == c)
			break;
		/* One that has been asked to choose is about to run its TS task itself. */
		wanted.short_jobs = victim->level <= SPS_TS && !is_asked(victim) &&
				    (victim->tree.nr_ts || victim->piece);
		if (!is_overloaded(victim->id) ||
		    (!wanted.short_jobs && cpu_load(victim) <= wanted.min_weight))
			continue;
		level = pull(&wanted, victim->id);
		if (level != SPS_IDLE)
			return level;
	}
	return SPS_IDLE;
}

static __always_inline struct sps_burden burden_of(const struct sps_cpu *c)
{
	return (struct sps_burden){ cpu_load(c), c->averages.capacity, c->speed };
}

/* A busy CPU's look at one other. It stays with one from which it can pull. */
__noinline enum sps_level balance_busy(struct sps_cpu *c __arg_nonnull, u64 now)
{
	struct wanted wanted = { .cpu = c->id, .credit = SPS_THROTTLED, .max_weight = SPS_NEVER };
	const struct sps_cpu *victim = cpu_at(c->victim);
	enum sps_level level = SPS_IDLE;
	u32 dice = bpf_get_prandom_u32();

	c->balance_ns = now + SPS_BALANCE_NS;
	offer_waiting(c->id);
	if (victim && victim != c) {
		if (!is_absent(victim, now)) {
			wanted.credit = SPS_IN_DEBT;
			wanted.max_weight = sps_imbalance(burden_of(c), burden_of(victim));
			if (bpf_get_prandom_u32() % SPS_BOLD_BALANCE == 0)
				wanted.max_weight *= 2;
		}
		if (wanted.max_weight)
			level = pull(&wanted, victim->id);
	}
	if (level == SPS_IDLE)
		c->victim = dice % SPS_FAR_BALANCE && c->neighbour != c->id
				    ? next_neighbour(c)
				    : dice / SPS_FAR_BALANCE % nr_cpus;
	return level;
}

/* Some kernels leave a dying CPU's tasks in our queues, and then wait for them to leave. */
__noinline int drain_queue(u32 cpu, u64 dsq)
{
	struct task_struct *p;

	bpf_rcu_read_lock();
	for_each_queued(p, it, dsq)
		dsq_move(&it, p, scx.dsq_local_on | cpu, 0);
	bpf_rcu_read_unlock();
	return 0;
}

static __always_inline void drain(const struct sps_cpu *c)
{
	u32 id = 0;
	int i;

	bpf_for(i, 0, 1 + nr_batch_queues)
		drain_queue(c->id, ordinary_queue(c->id, i));
	bpf_repeat(SPS_MAX_WINDOWS) {
		id = sps_next_awake(&c->ledger, POOL, id);
		if (!id)
			break;
		drain_queue(c->id, piece_queue(id));
	}
}

#endif /* SPS_BPF_BALANCE_H */
