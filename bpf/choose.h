/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who runs next on a CPU: each level's task, in the order of sps_level_at().
 *
 * The task that ran last is in no queue while this is decided, so c->incumbent
 * describes it, and each level weighs it against the first of its queue.
 */
#ifndef SPS_BPF_CHOOSE_H
#define SPS_BPF_CHOOSE_H

#include "balance.h"
#include "lend.h"
#include "recall.h"
#include "rescue.h"
#include "turn.h"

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

	return !c->incumbent.yields && (!first_key(dsq, &key) || running_key(c, now) < key);
}

/* Serves the first window, in a round of its list, that can be given a thread. */
__noinline bool choose_window(struct sps_cpu *c __arg_nonnull, enum sps_level level, u64 now)
{
	u32 first = level == SPS_OVERRUN ? c->ledger.plan.overruns : c->ledger.plan.ready;
	u32 id = first;

	bpf_repeat(SPS_MAX_WINDOWS) {
		struct sps_piece *piece = piece_at(id);
		bool incumbent;

		if (!piece)
			break;
		incumbent = c->incumbent.piece == id;
		c->choice.piece = id;
		if (incumbent && holds_out(c, piece_queue(id), now))
			return kept(c, level);
		if (take_first(piece_queue(id)) || (!incumbent && recall(id, now)))
			return took(c, level);
		if (incumbent)
			return kept(c, level);
		if (lend(c, id, now))
			return took(c, level);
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

/* Makes the first TS task of @c a batch task if it has no credit. Returns whether it did. */
__noinline bool demote_first(struct sps_cpu *c __arg_nonnull, u64 now)
{
	struct task_struct *p;

	for_each_queued(p, it, ts_queue(c->id)) {
		struct sps_task *t = task_of(p);
		enum sps_level level = t ? settled_level(c, p, t) : SPS_TS;

		if (!t || level <= SPS_TS)
			break;
		requeue(c, &it, p, t, level, now);
		return true;
	}
	return false;
}

/* Returns whether the first TS task of @c, if there is one, has credit. */
__noinline bool recheck(struct sps_cpu *c __arg_nonnull, u64 now)
{
	bpf_repeat(SPS_SCAN) {
		if (!demote_first(c, now)) {
			c->tree.stale = !is_empty(ts_queue(c->id));
			return true;
		}
	}
	/* Interrupts and the guard cannot wait for a thousand of them. */
	preempt(c);
	return false;
}

__noinline bool choose_ts(struct sps_cpu *c __arg_nonnull, u64 now)
{
	bool incumbent = c->incumbent.level == SPS_TS;

	if (c->tree.nr_ts && (!c->tree.stale || !may_move_tasks(c) || recheck(c, now))) {
		if (incumbent && holds_out(c, ts_queue(c->id), now))
			return kept(c, SPS_TS);
		if (take_first(ts_queue(c->id))) {
			c->tree.nr_ts--;
			return took(c, SPS_TS);
		}
		c->tree.nr_ts = 0;
	}
	return incumbent && kept(c, SPS_TS);
}

/* Takes or keeps the first batch task of node @slot, if the tree agrees that it is next. */
__noinline bool choose_in_node(struct sps_cpu *c __arg_nonnull, u32 slot)
{
	struct sps_fair *fair = &c->tree.fair;
	bool incumbent = c->incumbent.level == SPS_BATCH && c->incumbent.node == slot;
	u64 dsq = batch_queue(c->id, slot);
	struct task_struct *p;

	/* The CPU's only task needs no search, and the tree knows where it stands. */
	if (fair->nr_tasks == 1 && c->incumbent.level == SPS_IDLE && fair->last < nr_batch_queues) {
		sps_fair_found(fair, slot, sps_node_at(fair, slot)->first);
		sps_fair_found_none(fair, slot);
		return take_first(dsq) && took(c, SPS_BATCH);
	}
	for_each_queued(p, it, dsq) {
		const struct sps_task *t = task_of(p);
		u64 vruntime = p->scx.dsq_vtime;

		if (!t || t->waits_in != slot)
			continue;
		if (incumbent && sps_before(c->incumbent.vruntime, vruntime))
			break;
		return sps_fair_found(fair, slot, vruntime) &&
		       (may_move_tasks(c) ? take(&it, p, c->id) : take_first(dsq)) &&
		       took(c, SPS_BATCH);
	}
	if (incumbent)
		return sps_fair_found(fair, slot, c->incumbent.vruntime) && kept(c, SPS_BATCH);
	sps_fair_found_none(fair, slot);
	return false;
}

/* A virtual CPU that spins on a lock yields to the holder. That may run a turn early. */
__noinline bool take_favoured(struct sps_cpu *c __arg_nonnull)
{
	struct task_struct *p = bpf_task_from_pid(c->favoured);
	const struct sps_task *t;
	bool taken;

	c->favoured = 0;
	if (!p)
		return false;
	t = task_of(p);
	taken = t && t->on_tree && t->cpu == c->id && !throttler_of(c, t) &&
		sps_fair_debt_ns(&c->tree.fair, t->node, &t->se) < 2 * (s64)turn_ns &&
		take_queued(p, c->id);
	bpf_task_release(p);
	return taken;
}

__noinline bool choose_batch(struct sps_cpu *c __arg_nonnull)
{
	if (c->favoured && may_move_tasks(c) && take_favoured(c))
		return took(c, SPS_BATCH);
	bpf_repeat(2 * SPS_MAX_NODES) {
		u32 slot = sps_fair_pick(&c->tree.fair);

		if (slot == SPS_NO_NODE)
			break;
		if (choose_in_node(c, slot))
			return true;
	}
	return false;
}

/* Whether anything would run at the rank of TS tasks. */
static __always_inline bool ts_waits(const struct sps_cpu *c)
{
	return c->incumbent.level == SPS_TS || c->asked_by ||
	       (c->tree.nr_ts && !is_empty(ts_queue(c->id)));
}

static __always_inline bool choose_at(struct sps_cpu *c, enum sps_level level, bool pulls, u64 now)
{
	switch (level) {
	case SPS_RT:
		return sps_rt_due(&c->ledger, &config) &&
		       choose_window(c, sps_rt_level(&c->ledger, &config, ts_waits(c)), now);
	case SPS_OVERRUN:
		return c->ledger.plan.overruns && choose_window(c, level, now);
	case SPS_TS:
		if (lend_abroad(c, now))
			return took(c, SPS_OVERRUN);
		if (pulls && now >= c->balance_ns && took(c, balance_busy(c, now)))
			return true;
		return choose_ts(c, now);
	case SPS_IDLE_ALLOCATION:
		return (pulls && took(c, balance_spare(c, level))) ||
		       (c->ledger.plan.ready && choose_window(c, level, now));
	case SPS_BATCH:
		return c->tree.fair.nodes[0].backlogged &&
		       ((pulls && took(c, balance_spare(c, level))) || choose_batch(c));
	default:
		return false;
	}
}

/* Returns whether it chose a task, and leaves the rest in c->choice. @pulls allows migrations. */
__noinline bool choose(struct sps_cpu *c __arg_nonnull, bool pulls, u64 now)
{
	if (c->incumbent.level == SPS_KTHREAD)
		return kept(c, SPS_KTHREAD);
	if (rescue(c, now))
		return took(c, SPS_RESCUE);
#pragma unroll
	for (u32 rank = 0; rank < SPS_NR_RANKS; rank++) {
		if (choose_at(c, sps_level_at(&c->ledger, &config, rank), pulls, now))
			return true;
	}
	return pulls && took(c, balance_idle(c->id));
}

#endif /* SPS_BPF_CHOOSE_H */
