/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeping a CPU's tree like the kernel's tree of task groups.
 *
 * A cgroup gets a node when its first task arrives, and keeps it until it has been
 * away for a while. Its settings are read from its task_group, since the cgroup
 * callbacks tell nothing of autogroups, and of cpu.max only from Linux 6.17 on.
 * A node may outlive its task_group. Reading that is safe, and an idle node is not billed.
 */
#ifndef SPS_BPF_TREE_H
#define SPS_BPF_TREE_H

#include "state.h"

/* By cgroup id. Entries of removed cgroups age out. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, SPS_MAX_CGROUPS);
	__type(key, u64);
	__type(value, struct sps_cgroup);
} sps_cgroups SEC(".maps");

/* Tells the agent that there may be throttling to report. */
bool seen_limit;

#define binding_at(tree, slot) (&(tree)->bindings[sps_bounded(slot, SPS_MAX_NODES)])
#define task_group_at(address) bpf_core_cast((void *)(address), struct task_group)

/* 0 for the root. An autogroup has no cgroup, and its ids count down from the top. */
static __always_inline u64 task_group_id(const struct task_group *tg)
{
	const struct cgroup *cgroup;

	if (!bpf_core_field_exists(struct task_group, shares) || !tg->parent)
		return 0;
	cgroup = tg->css.cgroup;
	if (cgroup || !bpf_core_field_exists(tg->autogroup))
		return cgroup->kn->id;
	return ~tg->autogroup->id;
}

static __always_inline struct sps_cgroup *cgroup_at(u64 id)
{
	static const struct sps_cgroup blank;
	struct sps_cgroup *cgroup = bpf_map_lookup_elem(&sps_cgroups, &id);

	if (cgroup)
		return cgroup;
	bpf_map_update_elem(&sps_cgroups, &id, &blank, BPF_NOEXIST);
	return bpf_map_lookup_elem(&sps_cgroups, &id);
}

/* The first slot after @parent that has @id, which is 0 for a free one. Else SPS_NO_NODE. */
__noinline u32 tree_search(const struct sps_tree *tree __arg_nonnull, u32 parent, u64 id)
{
	int slot;

	bpf_for(slot, parent + 1, sps_min(tree->fair.last + 2, SPS_MAX_NODES)) {
		if (binding_at(tree, slot)->id == id)
			return slot;
	}
	return SPS_NO_NODE;
}

/* The node of the task_group at @address, under node @parent. SPS_NO_NODE if the tree is full. */
__noinline u32 tree_child(struct sps_tree *tree __arg_nonnull, u32 parent, u64 address)
{
	const struct task_group *tg = task_group_at(address);
	struct sps_node *above = sps_node_at(&tree->fair, parent), *node;
	struct sps_binding *binding;
	u64 id = task_group_id(tg);
	u32 slot = tree_search(tree, parent, id);

	if (slot != SPS_NO_NODE) {
		/* A cgroup gets a new task_group each time that the controller is turned on. */
		binding_at(tree, slot)->task_group = address;
		return slot;
	}
	slot = tree_search(tree, parent, 0);
	if (slot == SPS_NO_NODE)
		return slot;

	binding = binding_at(tree, slot);
	binding->id = id;
	binding->task_group = address;
	binding->active_ns = bpf_ktime_get_ns();
	node = sps_node_at(&tree->fair, slot);
	*node = (struct sps_node){ .parent = parent };
	sps_place(&node->se, above->clock, tg->shares, SPS_CREDIT_NS);
	above->nr_children++;
	tree->fair.last = sps_max(tree->fair.last, slot);
	return slot;
}

/* The ancestor of the task_group at @address that is @steps above it. */
__noinline u64 task_group_above(u64 address, u32 steps)
{
	bpf_repeat(steps)
		address = (u64)BPF_CORE_READ((struct task_group *)address, parent);
	return address;
}

__noinline u32 task_group_depth(u64 address)
{
	int depth;

	bpf_for(depth, 0, MAX_CGROUP_DEPTH) {
		address = task_group_above(address, 1);
		if (!address)
			return depth;
	}
	return 0;
}

/* The node of the task_group at @address, or of the nearest ancestor for which there is room. */
__noinline u32 tree_node(struct sps_tree *tree __arg_nonnull, u64 address)
{
	u32 depth = task_group_depth(address), slot = 0;
	int level;

	bpf_for(level, 1, sps_min(depth, SPS_MAX_DEPTH) + 1) {
		u32 child = tree_child(tree, slot, task_group_above(address, depth - level));

		if (child == SPS_NO_NODE)
			break;
		slot = child;
	}
	return slot;
}

/* Whether the cgroup @id is that of node @slot, or above it. */
__noinline bool tree_is_within(const struct sps_tree *tree __arg_nonnull, u32 slot, u64 id)
{
	while (slot && binding_at(tree, slot)->id != id && sps_may_loop())
		slot = sps_node_at(&tree->fair, slot)->parent;
	return slot;
}

/* The lowest node from @slot up whose cgroup also holds that of node @other_slot of @other. */
__noinline u32 tree_common(const struct sps_tree *tree __arg_nonnull, u32 slot,
			   const struct sps_tree *other __arg_nonnull, u32 other_slot)
{
	while (slot && !tree_is_within(other, other_slot, binding_at(tree, slot)->id) &&
	       sps_may_loop())
		slot = sps_node_at(&tree->fair, slot)->parent;
	return slot;
}

/* Has the totals of @cgroup hold @load and @nr_tasks for the CPU of @binding. */
static __always_inline void publish(struct sps_cgroup *cgroup, struct sps_binding *binding,
				    s64 load, s32 nr_tasks)
{
	if (load == binding->load && nr_tasks == binding->nr_tasks)
		return;
	__sync_fetch_and_add(&cgroup->load, load - binding->load);
	__sync_fetch_and_add(&cgroup->nr_tasks, nr_tasks - binding->nr_tasks);
	binding->load = load;
	binding->nr_tasks = nr_tasks;
}

/* Brings the totals of @cgroup up to date with this CPU, and returns the weight of @node. */
static __always_inline u64 node_weigh(struct sps_cgroup *cgroup, const struct sps_node *node,
				      struct sps_binding *binding, s64 load, s32 nr_tasks)
{
	u64 weight = task_group_at(binding->task_group)->shares;

	publish(cgroup, binding, load, nr_tasks);
	if (!load)
		return node->se.weight;
	if (weight_per_cpu && cgroup->nr_tasks > 1)
		weight *= sps_min(cgroup->nr_tasks, binding->nr_allowed);
	return sps_cgroup_weight(cgroup, weight, load);
}

/* Bills what @node has used to its cpu.max. Returns whether it is throttled now. */
static __always_inline bool node_bill(struct sps_tree *tree, struct sps_cgroup *cgroup,
				      struct sps_node *node, struct sps_binding *binding, u64 now)
{
	const struct task_group *tg = task_group_at(binding->task_group);
	struct sps_limit limit = { .quota_ns = SPS_NEVER };
	u64 ns = node->unbilled_ns, paid_ns;

	if (bpf_core_field_exists(struct cfs_bandwidth, quota)) {
		limit.quota_ns = tg->cfs_bandwidth.quota;
		limit.period_ns = tg->cfs_bandwidth.period;
		limit.burst_ns = tg->cfs_bandwidth.burst;
	}
	node->unbilled_ns = 0;
	node->limited = limit.quota_ns != SPS_NEVER && limit.period_ns;
	if (!node->limited)
		return false;
	if (!seen_limit)
		seen_limit = true;
	if (node->throttled && node->load > 0)
		__sync_fetch_and_add(&cgroup->throttled_ns, now - binding->active_ns);

	/* While it waits, later bills of other CPUs do not cost it its turn. */
	paid_ns = sps_cgroup_bill(cgroup, &limit, ns, now);
	if (ns || paid_ns < binding->throttled_until_ns)
		binding->throttled_until_ns = paid_ns;
	if (now >= binding->throttled_until_ns) {
		tree->quota_ns = sps_min(tree->quota_ns ?: SPS_NEVER, limit.quota_ns);
		return false;
	}
	if (!node->throttled)
		__sync_fetch_and_add(&cgroup->nr_throttled, 1);
	tree->stale = true;
	tree->unthrottle_ns =
		sps_min(tree->unthrottle_ns ?: SPS_NEVER, binding->throttled_until_ns);
	return true;
}

/* A new node has a full credit, so one that is short of that must outlive a nap. */
static __always_inline bool may_free(const struct sps_tree *tree, const struct sps_node *node,
				     const struct sps_binding *binding, u64 now)
{
	if (!binding->id || node->nr_children)
		return false;
	if (now > binding->active_ns + SPS_NODE_LINGER_NS)
		return true;
	return tree->fair.last >= SPS_MAX_NODES / 2 &&
	       sps_has_full_credit(&node->se, sps_node_at(&tree->fair, node->parent)->clock);
}

static __always_inline void node_free(struct sps_tree *tree, u32 slot)
{
	struct sps_node *node = sps_node_at(&tree->fair, slot);
	struct sps_binding *binding = binding_at(tree, slot);

	sps_node_at(&tree->fair, node->parent)->nr_children--;
	node->backlogged = false;
	*binding = (struct sps_binding){ .generation = binding->generation + 1 };
}

/* For the node @slot of @c, after its children. Returns whether it has just been throttled. */
__noinline int node_update(struct sps_cpu *c __arg_nonnull, u32 slot, u64 now)
{
	struct sps_tree *tree = &c->tree;
	struct sps_node *node = sps_node_at(&tree->fair, slot);
	struct sps_binding *binding = binding_at(tree, slot);
	struct sps_binding *above = binding_at(tree, node->parent);
	s32 nr_tasks = node->nr_tasks + binding->nr_below;
	s64 load = binding->id ? sps_node_claim(&tree->fair, node, now) : 0;
	struct sps_cgroup *cgroup;
	bool throttled, stopped;

	binding->nr_below = 0;
	if (!nr_tasks && !load && !binding->nr_tasks && !binding->load && !node->counted &&
	    !node->unbilled_ns && !node->throttled) {
		if (may_free(tree, node, binding, now))
			node_free(tree, slot);
		if (!binding->id && slot == tree->fair.last)
			tree->fair.last--;
		return 0;
	}
	cgroup = cgroup_at(binding->id);
	if (!cgroup)
		return 0;

	throttled = (nr_tasks || node->unbilled_ns || node->throttled) &&
		    node_bill(tree, cgroup, node, binding, now);
	stopped = throttled && !node->throttled;
	sps_fair_update(&tree->fair, slot, node_weigh(cgroup, node, binding, load, nr_tasks),
			throttled, now);
	binding->active_ns = now;
	tree->published |= binding->nr_tasks || binding->load;
	if (nr_tasks && (!above->nr_below || above->nr_allowed < binding->nr_allowed))
		above->nr_allowed = binding->nr_allowed;
	above->nr_below += nr_tasks;
	return stopped;
}

/* Renews the weights and limits of all the nodes of @c. Returns how many it has throttled. */
__noinline int tree_update(struct sps_cpu *c __arg_nonnull, u64 now)
{
	struct sps_tree *tree = &c->tree;
	u32 last = tree->fair.last;
	int i, stopped = 0;

	tree->published = false;
	tree->quota_ns = 0;
	tree->unthrottle_ns = 0;
	bpf_for(i, 0, last)
		stopped += node_update(c, last - i, now);
	binding_at(tree, 0)->nr_below = 0;
	return stopped;
}

/* For a CPU that goes offline. It does not dispatch again, and would keep its part of weights. */
static __always_inline void tree_withdraw(struct sps_tree *tree)
{
	int slot;

	bpf_for(slot, 1, tree->fair.last + 1) {
		struct sps_binding *binding = binding_at(tree, slot);
		struct sps_cgroup *cgroup = binding->id ? cgroup_at(binding->id) : NULL;

		if (cgroup)
			publish(cgroup, binding, 0, 0);
	}
}

#endif /* SPS_BPF_TREE_H */
