/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the CPUs share of a cgroup: its weight, and its cpu.max.
 *
 * The weight is divided among the CPUs by the load that the cgroup claims on each, as
 * under EEVDF. A limit is a clock: CPU time moves paid_ns on by period / quota times
 * as much, and a CPU that has moved it into the future is throttled until then.
 *
 * Example: under "20000 100000", a tick of 4 ms moves it by 20 ms, of which 4 have
 * passed. So a hog runs for 4 ms in every 20. After a rest, paid_ns is a period
 * behind, and a burst gets a whole quota. Several CPUs take turns in the order in
 * which they were billed. Each is at most a tick over the limit, and a system call.
 */
#ifndef SPS_CGROUP_H
#define SPS_CGROUP_H

#include <sps/fair.h>

/* Those whose totals are kept. Beyond that, one that has not run lately is forgotten. */
#define SPS_MAX_CGROUPS 16384

struct sps_limit {
	u64 quota_ns; /* SPS_NEVER for none */
	u64 period_ns;
	u64 burst_ns;
};

/* Any CPU writes here: about once a tick, or once for each SPS_BILL_NS under a limit. */
struct sps_cgroup {
	s64 load;
	s64 nr_tasks;

	u64 rate; /* of the limit that paid_ns was reckoned under */
	u64 paid_ns;
	u64 nr_throttled;
	u64 throttled_ns; /* with tasks waiting, summed over the CPUs */
};

/* The part of @weight for a CPU that has @load, which is not 0, of the load of @cgroup. */
sps_inline u64 sps_cgroup_weight(const struct sps_cgroup *cgroup, u64 weight, u64 load)
{
	s64 total = cgroup->load;

	return total > (s64)load ? sps_scale(weight, sps_ratio(load, (u64)total)) : weight;
}

/* Bills @ns, which may be 0. Returns when all that has been used so far is paid for. */
sps_outline u64 sps_cgroup_bill(struct sps_cgroup *cgroup sps_nonnull,
				const struct sps_limit *limit sps_nonnull, u64 ns, u64 now)
{
	u64 rate = sps_ratio(sps_min(limit->quota_ns, SPS_MAX_CPUS * SPS_SEC), limit->period_ns);
	u64 oldest_ns = sps_sub(now, limit->period_ns + sps_unscale(limit->burst_ns, rate));
	u64 cost_ns = sps_unscale(ns, rate);

	/* A race between these stores and another CPU's addition forgives one bill. */
	if (cgroup->rate != rate) {
		cgroup->rate = rate;
		cgroup->paid_ns = sps_min(cgroup->paid_ns, now);
	}
	if (cgroup->paid_ns < oldest_ns)
		cgroup->paid_ns = oldest_ns;
	cost_ns = sps_min(cost_ns, sps_sub(now + SPS_MAX_THROTTLE_NS, cgroup->paid_ns));
	return __sync_add_and_fetch(&cgroup->paid_ns, cost_ns);
}

/*
 * The load by which @node claims a part of its cgroup's weight. A node that saves up while
 * others compete is being served, so it keeps its claim. Otherwise work that goes from CPU
 * to CPU would earn credit on each at the cgroup's whole weight.
 */
sps_inline s64 sps_node_claim(const struct sps_fair *fair, const struct sps_node *node, u64 now)
{
	const struct sps_node *parent = sps_node_at(fair, node->parent);
	s64 load = node->load;

	if (load > 0)
		return load;
	if (parent->load <= 0 || sps_has_full_credit(&node->se, parent->clock) ||
	    now > node->idle_ns + SPS_NODE_LINGER_NS)
		return 0;
	return (s64)node->last_load;
}

/*
 * A task comes to node @slot from another cgroup within node @common, and owes @debt_ns there.
 * The cgroups that it wakes owe as much, and at least a turn: they may be gone before they pay
 * for their last. Otherwise a job in each of many cgroups would get the credit of them all.
 */
sps_outline int sps_fair_enter(struct sps_fair *fair sps_nonnull, u32 slot, u32 common, s64 debt_ns)
{
	s64 lag_ns = debt_ns > (s64)SPS_TURN_NS ? -debt_ns : -(s64)SPS_TURN_NS;

	while (slot > common && sps_may_loop()) {
		struct sps_node *node = sps_node_at(fair, slot);
		u64 clock = sps_node_at(fair, node->parent)->clock;

		if (node->load > 0)
			break;
		if (sps_lag_ns(&node->se, clock) > lag_ns)
			sps_place(&node->se, clock, node->se.weight, lag_ns);
		node->loan_ns = 0;
		slot = node->parent;
	}
	return 0;
}

/* What a task of node @slot, with @weight there, weighs at the root. */
sps_outline u64 sps_fair_root_weight(const struct sps_fair *fair sps_nonnull, u32 slot, u64 weight)
{
	while (slot && sps_may_loop()) {
		const struct sps_node *node = sps_node_at(fair, slot);

		weight = sps_scale(node->se.weight,
				   sps_ratio(weight, sps_max((u64)node->load, weight + 1)));
		slot = node->parent;
	}
	return weight;
}

/* The largest debt of the task @se of node @slot, or of a cgroup above it, as CPU time. */
sps_outline s64 sps_fair_debt_ns(const struct sps_fair *fair sps_nonnull, u32 slot,
				 const struct sps_entity *se sps_nonnull)
{
	const struct sps_node *node = sps_node_at(fair, slot);
	s64 least_ns = sps_lag_ns(se, node->clock);

	while (slot && sps_may_loop()) {
		const struct sps_node *child = node;
		s64 lag_ns;

		slot = child->parent;
		node = sps_node_at(fair, slot);
		lag_ns = sps_lag_ns(&child->se, node->clock);
		least_ns = lag_ns < least_ns ? lag_ns : least_ns;
	}
	return -least_ns;
}

#endif /* SPS_CGROUP_H */
