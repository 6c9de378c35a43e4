/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The fair share of one CPU: weights say how much, LAS says when.
 *
 * Each cgroup with work on the CPU has a node, in a tree like the cpu controller's.
 * Tasks and cgroups are entities: each has a vruntime, which is its CPU time divided
 * by its weight, and which is compared with the clock of the node above it.
 *
 *   behind the clock   it has credit. It falls no more than SPS_CREDIT_NS behind
 *   ahead of it        it is in debt, and waits until the clock has caught up
 *
 * A task may go first, by LAS, while it and every cgroup above it have credit. All
 * other tasks are batch, and are picked from the root down, by least vruntime. Such
 * a pick moves the clocks. So does running without a rival, and so does idle time.
 *
 * A cgroup with a hog in it never saves up. So each turn of that hog lends the cgroup
 * a full credit for its short jobs, and the hog then waits until that is paid back.
 *
 * Example: cgroup A has a compiler, and B eight tasks that each want 40%. B's jobs
 * go first for 30 ms, which uses up its credit. From then on the clock moves only
 * as A runs, so the two get half each. A shell in C uses far less than a third, stays
 * behind the clock, and has each keystroke served at once.
 *
 * The weakness: while many siblings spend their credit, a batch task waits for all of it.
 *
 * The tasks' queues are the caller's. A tree has one writer at a time, except that
 * anyone may call sps_fair_dequeue(). It starts zeroed, and slot 0 is its root.
 */
#ifndef SPS_FAIR_H
#define SPS_FAIR_H

#include <sps/tuning.h>

/* Weights are the kernel's: nice 0 is 1024, with 10 more bits for dividing it among CPUs. */
#define SPS_WEIGHT_SHIFT 10
#define SPS_NICE_0_WEIGHT (1024ULL << SPS_WEIGHT_SHIFT)
#define SPS_MIN_WEIGHT 64

#define SPS_MAX_NODES 512
#define SPS_NO_NODE SPS_MAX_NODES

struct sps_entity {
	u64 vruntime;
	u64 weight;
	u64 full_credit; /* in virtual time. It follows from the weight, by a division */
};

struct sps_node {
	struct sps_entity se; /* among its siblings */
	u32 parent; /* always a lower slot */
	u32 nr_children;
	u64 loan_ns; /* what its short jobs may still use, even in debt */
	u64 clock;
	u64 idle_ns; /* when its load last fell to 0 */
	u64 last_load; /* from what */

	s64 load; /* the weights of its runnable tasks and children */
	u64 counted; /* what the parent's load holds for it */
	s32 nr_tasks; /* its own runnable ones */

	bool has_batch; /* a batch task of its own may be waiting */
	bool backlogged; /* or one further down */
	bool limited; /* by a cpu.max of its own */
	bool throttled;
	u64 first; /* no batch task of its own has less vruntime */
	u64 unbilled_ns; /* CPU time that the caller has not yet taken note of */
};

struct sps_fair {
	s32 nr_tasks;
	u32 last; /* no higher slot is in use */
	struct sps_node nodes[SPS_MAX_NODES];
};

/* How a task stands: by the worst of itself and the cgroups above it. */
enum sps_credit {
	SPS_THROTTLED,
	SPS_IN_DEBT,
	SPS_IN_CREDIT,
};

/* What a charge has brought about. */
enum {
	SPS_CGROUP_IN_DEBT = 1 << 0,
	SPS_BILL_DUE = 1 << 1,
};

sps_inline struct sps_node *sps_node_at(const struct sps_fair *fair, u32 slot)
{
	return (struct sps_node *)&fair->nodes[sps_bounded(slot, SPS_MAX_NODES)];
}

/* Virtual time wraps. */
sps_inline bool sps_before(u64 a, u64 b)
{
	return (s64)(a - b) < 0;
}

sps_inline u64 sps_virtual(u64 ns, u64 weight)
{
	return weight == SPS_NICE_0_WEIGHT ? ns : ns * SPS_NICE_0_WEIGHT / weight;
}

/* It shrinks with a small weight, and does not grow with a large one. */
sps_inline u64 sps_full_credit_ns(const struct sps_entity *se)
{
	return SPS_CREDIT_NS * sps_min(se->weight, SPS_NICE_0_WEIGHT) / SPS_NICE_0_WEIGHT;
}

sps_inline bool sps_in_debt(const struct sps_entity *se, u64 clock)
{
	return sps_before(clock + (se->full_credit >> SPS_OVERDRAFT_SHIFT), se->vruntime);
}

sps_inline bool sps_has_full_credit(const struct sps_entity *se, u64 clock)
{
	return !sps_before(clock - se->full_credit, se->vruntime);
}

/* Takes from @se what it has saved beyond a full credit. */
sps_inline void sps_clamp_credit(struct sps_entity *se, u64 clock)
{
	if (sps_has_full_credit(se, clock))
		se->vruntime = clock - se->full_credit;
}

/* The credit of @se as CPU time, which is negative for a debt. */
sps_inline s64 sps_lag_ns(const struct sps_entity *se, u64 clock)
{
	if (sps_before(clock, se->vruntime))
		return -(s64)((se->vruntime - clock) * se->weight / SPS_NICE_0_WEIGHT);
	return (s64)(sps_min(clock - se->vruntime, se->full_credit) * se->weight /
		     SPS_NICE_0_WEIGHT);
}

/* What @se has lost to the bound on its credit while the clock went from @since to @clock. */
sps_inline u64 sps_surplus_ns(const struct sps_entity *se, u64 since, u64 clock)
{
	u64 full = se->vruntime + se->full_credit;
	u64 from = sps_before(since, full) ? full : since;

	if (!sps_before(from, clock))
		return 0;
	return sps_min(clock - from, sps_virtual(SPS_SEC, se->weight)) * se->weight /
	       SPS_NICE_0_WEIGHT;
}

/* Gives @se a weight and a lag, within their bounds. This is how a lag is carried over. */
sps_outline int sps_place(struct sps_entity *se sps_nonnull, u64 clock, u64 weight, s64 lag_ns)
{
	u64 distance = sps_min((u64)(lag_ns < 0 ? -lag_ns : lag_ns), SPS_MAX_DEBT_NS);

	se->weight = sps_max(weight, SPS_MIN_WEIGHT);
	se->full_credit = sps_virtual(SPS_CREDIT_NS, sps_max(weight, SPS_NICE_0_WEIGHT));
	distance = sps_virtual(distance, se->weight);
	se->vruntime = lag_ns < 0 ? clock + distance : clock - distance;
	sps_clamp_credit(se, clock);
	return 0;
}

/*
 * Adds @delta to the load of node @slot. What a race leaves wrong, the next call puts right.
 * Only the tree's writer may add a positive one.
 */
sps_outline int sps_fair_add_load(struct sps_fair *fair sps_nonnull, u32 slot, s64 delta, u64 now)
{
	while (sps_may_loop()) {
		struct sps_node *node = sps_node_at(fair, slot);
		s64 load = __sync_add_and_fetch(&node->load, delta);
		u64 weight = load > 0 && !node->throttled ? node->se.weight : 0;

		if (delta < 0 && load <= 0) {
			node->idle_ns = now;
			node->last_load = (u64)-delta;
		} else if (delta > 0 && load == delta) {
			node->clock +=
				SPS_IDLE_WORTH * sps_min(sps_sub(now, node->idle_ns), SPS_SEC);
		}
		if (!slot || weight == node->counted)
			break;
		delta = (s64)(weight - __sync_lock_test_and_set(&node->counted, weight));
		slot = node->parent;
	}
	return 0;
}

/* The task @se becomes runnable in node @slot. */
sps_inline void sps_fair_enqueue(struct sps_fair *fair, u32 slot, const struct sps_entity *se,
				 u64 now)
{
	__sync_fetch_and_add(&fair->nr_tasks, 1);
	__sync_fetch_and_add(&sps_node_at(fair, slot)->nr_tasks, 1);
	sps_fair_add_load(fair, slot, (s64)se->weight, now);
}

sps_inline void sps_fair_dequeue(struct sps_fair *fair, u32 slot, const struct sps_entity *se,
				 u64 now)
{
	sps_fair_add_load(fair, slot, -(s64)se->weight, now);
	__sync_fetch_and_add(&sps_node_at(fair, slot)->nr_tasks, -1);
	__sync_fetch_and_add(&fair->nr_tasks, -1);
}

/* Whether the cgroup of @child is in debt to its siblings under @parent, and has no loan. */
sps_inline bool sps_node_in_debt(const struct sps_node *child, const struct sps_node *parent,
				 bool loans)
{
	return !(loans && child->loan_ns) && sps_in_debt(&child->se, parent->clock);
}

/* How the cgroups from node @slot up stand. Only a short job may count their @loans. */
sps_outline enum sps_credit sps_node_credit(const struct sps_fair *fair sps_nonnull, u32 slot,
					    bool loans)
{
	const struct sps_node *node = sps_node_at(fair, slot);
	enum sps_credit credit = SPS_IN_CREDIT;

	while (slot && sps_may_loop()) {
		const struct sps_node *child = node;

		if (child->throttled)
			return SPS_THROTTLED;
		slot = child->parent;
		node = sps_node_at(fair, slot);
		if (sps_node_in_debt(child, node, loans))
			credit = SPS_IN_DEBT;
	}
	return credit;
}

sps_inline enum sps_credit sps_fair_credit(const struct sps_fair *fair, u32 slot,
					   const struct sps_entity *se)
{
	enum sps_credit credit = slot ? sps_node_credit(fair, slot, true) : SPS_IN_CREDIT;

	if (credit == SPS_IN_CREDIT && sps_in_debt(se, sps_node_at(fair, slot)->clock))
		return SPS_IN_DEBT;
	return credit;
}

sps_inline void sps_charge_entity(struct sps_node *node, struct sps_entity *se, u64 ns)
{
	sps_clamp_credit(se, node->clock);
	se->vruntime += sps_virtual(ns, se->weight);
	if (!sps_before(node->clock, se->vruntime))
		return;
	if (node->load <= (s64)se->weight)
		node->clock = se->vruntime;
	else if (se->vruntime - node->clock > sps_virtual(SPS_MAX_DEBT_NS, se->weight))
		se->vruntime = node->clock + sps_virtual(SPS_MAX_DEBT_NS, se->weight);
}

/*
 * A task of node @slot ran for @ns, as a @hog or for a short job. Time on a reservation counts
 * only against cpu.max, and then @se is NULL. Returns SPS_CGROUP_IN_DEBT and SPS_BILL_DUE.
 */
sps_outline u32 sps_fair_charge(struct sps_fair *fair sps_nonnull, u32 slot, struct sps_entity *se,
				u64 ns, bool hog)
{
	struct sps_node *node = sps_node_at(fair, slot);
	u32 outcome = 0;

	if (se)
		sps_charge_entity(node, se, ns);
	while (slot && sps_may_loop()) {
		struct sps_node *child = node;

		slot = child->parent;
		node = sps_node_at(fair, slot);
		child->unbilled_ns += ns;
		if (child->limited && child->unbilled_ns >= SPS_BILL_NS)
			outcome |= SPS_BILL_DUE;
		if (!se)
			continue;
		sps_charge_entity(node, &child->se, ns);
		child->loan_ns = hog ? sps_full_credit_ns(&child->se) : sps_sub(child->loan_ns, ns);
		if (sps_node_in_debt(child, node, true))
			outcome |= SPS_CGROUP_IN_DEBT;
	}
	return outcome;
}

/*
 * Charges the task @se for @ns in which it had the CPU to itself. That is no debt to a rival
 * that has come since: under cpu.idle, one tick would take over a second to repay.
 */
sps_outline int sps_fair_charge_alone(struct sps_fair *fair sps_nonnull, u32 slot,
				      struct sps_entity *se sps_nonnull, u64 ns, bool hog)
{
	sps_fair_charge(fair, slot, se, ns, hog);
	while (sps_may_loop()) {
		struct sps_node *node = sps_node_at(fair, slot);

		if (sps_before(node->clock, se->vruntime))
			node->clock = se->vruntime;
		if (!slot)
			break;
		se = &node->se;
		slot = node->parent;
	}
	return 0;
}

/* The task @se lets its siblings go first. Its cgroup gives up nothing. */
sps_inline void sps_fair_yield(const struct sps_fair *fair, u32 slot, struct sps_entity *se)
{
	u64 clock = sps_node_at(fair, slot)->clock;
	s64 lag_ns = sps_lag_ns(se, clock);

	sps_place(se, clock, se->weight, (lag_ns < 0 ? lag_ns : 0) - (s64)SPS_TURN_NS);
}

/*
 * The task @se is woken by its sibling @waker, which has run for @ns since its last charge.
 * It goes on with that one's work, and so from where that stands. Otherwise tasks that pass
 * one job round would each bring the credit of their sleep.
 */
sps_inline void sps_fair_relay(struct sps_entity *se, const struct sps_entity *waker, u64 ns)
{
	u64 vruntime = waker->vruntime + sps_virtual(ns, waker->weight);

	if (se->weight == waker->weight && sps_before(se->vruntime, vruntime))
		se->vruntime = vruntime;
}

/* The highest node from @slot up that is throttled, or 0. */
sps_outline u32 sps_fair_throttler(const struct sps_fair *fair sps_nonnull, u32 slot)
{
	u32 highest = 0;

	while (slot && sps_may_loop()) {
		const struct sps_node *node = sps_node_at(fair, slot);

		if (node->throttled)
			highest = slot;
		slot = node->parent;
	}
	return highest;
}

/* The task @se waits in node @slot as a batch task, in the order of se->vruntime. */
sps_outline int sps_fair_wait(struct sps_fair *fair sps_nonnull, u32 slot,
			      struct sps_entity *se sps_nonnull)
{
	struct sps_node *node = sps_node_at(fair, slot);

	sps_clamp_credit(se, node->clock);
	if (!node->has_batch || sps_before(se->vruntime, node->first))
		node->first = se->vruntime;
	node->has_batch = true;

	while (!node->backlogged && sps_may_loop()) {
		struct sps_node *child = node;

		child->backlogged = true;
		if (!slot || child->throttled)
			break;
		slot = child->parent;
		node = sps_node_at(fair, slot);
		sps_clamp_credit(&child->se, node->clock);
	}
	return 0;
}

/* The backlogged child of node @slot with the least vruntime, or 0. */
sps_outline u32 sps_fair_first_child(const struct sps_fair *fair sps_nonnull, u32 slot)
{
	u64 least = 0;
	u32 best = 0;

	for (u32 next = fair->last; next > slot && sps_may_loop(); next--) {
		const struct sps_node *node = sps_node_at(fair, next);

		if (node->parent != slot || !node->backlogged || node->throttled ||
		    (best && sps_before(least, node->se.vruntime)))
			continue;
		least = node->se.vruntime;
		best = next;
	}
	return best;
}

/*
 * The node whose first batch task is next, or SPS_NO_NODE. Tasks leave their queues
 * without notice, so the caller looks, and then calls one of the two below.
 */
sps_outline u32 sps_fair_pick(struct sps_fair *fair sps_nonnull)
{
	u32 slot = 0;

	while (sps_may_loop()) {
		struct sps_node *node = sps_node_at(fair, slot);
		u32 child = node->nr_children ? sps_fair_first_child(fair, slot) : 0;

		if (child && (!node->has_batch ||
			      sps_before(sps_node_at(fair, child)->se.vruntime, node->first))) {
			slot = child;
			continue;
		}
		if (node->has_batch)
			return slot;
		node->backlogged = false;
		if (!slot)
			break;
		slot = node->parent;
	}
	return SPS_NO_NODE;
}

sps_inline void sps_fair_found_none(struct sps_fair *fair, u32 slot)
{
	sps_node_at(fair, slot)->has_batch = false;
}

/* Returns whether the task that was found, at @vruntime, is next. If so, the clocks move to it. */
sps_outline bool sps_fair_found(struct sps_fair *fair sps_nonnull, u32 slot, u64 vruntime)
{
	struct sps_node *node = sps_node_at(fair, slot);

	node->first = vruntime;
	if (node->nr_children && sps_fair_pick(fair) != slot)
		return false;
	while (sps_may_loop()) {
		if (sps_before(node->clock, vruntime))
			node->clock = vruntime;
		if (!slot)
			break;
		vruntime = node->se.vruntime;
		slot = node->parent;
		node = sps_node_at(fair, slot);
	}
	return true;
}

/* Gives node @slot a new weight, and throttles or releases it. Its lag stays. */
sps_outline int sps_fair_update(struct sps_fair *fair sps_nonnull, u32 slot, u64 weight,
				bool throttled, u64 now)
{
	struct sps_node *node = sps_node_at(fair, slot);
	u64 clock = sps_node_at(fair, node->parent)->clock;

	if (weight != node->se.weight || throttled != node->throttled)
		sps_place(&node->se, clock, weight, sps_lag_ns(&node->se, clock));
	node->throttled = throttled;
	while (node->backlogged && !node->throttled && sps_may_loop()) {
		node = sps_node_at(fair, node->parent);
		if (node->backlogged)
			break;
		node->backlogged = true;
	}
	return sps_fair_add_load(fair, slot, 0, now);
}

#endif /* SPS_FAIR_H */
