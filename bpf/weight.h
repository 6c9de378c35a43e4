/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A batch task's weight, by nice and by hierarchical cpu.weight.
 *
 * Each cgroup of the cpu controller has a node whose load is the sum of the
 * weights of its runnable batch tasks and its loaded children. A task's weight is
 * its nice weight times weight / load of every node above it.
 *
 * Example: cgroup A (weight 100) has one task and B (300) has six. Each of B's
 * weighs 300 / 6 = 50, against 100 for A's.
 *
 * Updates are atomic one node at a time. What a race leaves wrong, the next
 * walk through that node puts right.
 */
#ifndef SPS_BPF_WEIGHT_H
#define SPS_BPF_WEIGHT_H

#include "state.h"

/* Weights are the kernel's, where nice 0 is 1024, with 10 more bits for the divisions. */
#define WEIGHT_SHIFT 10
#define NICE_0_WEIGHT (1024ULL << WEIGHT_SHIFT)
#define MIN_WEIGHT 64
#define IDLE_POLICY_WEIGHT 3
#define MAX_WEIGHT_DEPTH 32
#define REWEIGH_NS (20 * SPS_MSEC)

/* Set by the agent: a factor of 1.25 for each step of nice. */
const volatile u32 nice_weights[NICE_WIDTH];

struct weight_node {
	u64 parent;
	u64 weight;
	s64 load;
	u64 lent; /* what the parent's load holds for this node */
};

/* By the address of the task_group. Nodes of removed cgroups age out. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 16384);
	__type(key, u64);
	__type(value, struct weight_node);
} sps_weights SEC(".maps");

/* Copies cpu.weight into the nodes from @key up. Returns @key, or 0 for the root. */
__noinline u64 weights_read(u64 key)
{
	u64 first = key;

	bpf_repeat(MAX_WEIGHT_DEPTH) {
		struct task_group *tg = (struct task_group *)key;
		u64 parent = (u64)BPF_CORE_READ(tg, parent);
		struct weight_node *node;

		if (!parent)
			break;
		node = bpf_map_lookup_elem(&sps_weights, &key);
		if (!node) {
			struct weight_node blank = {};

			bpf_map_update_elem(&sps_weights, &key, &blank, BPF_NOEXIST);
			node = bpf_map_lookup_elem(&sps_weights, &key);
			if (!node)
				break;
		}
		node->parent = parent;
		node->weight = BPF_CORE_READ(tg, shares) >> WEIGHT_SHIFT;
		key = parent;
	}
	return key == first ? 0 : first;
}

/* Adds @delta to the load of node @key. Returns what @weight in that node comes to at the root. */
__noinline u64 weights_add(u64 key, s64 delta, u64 weight)
{
	bpf_repeat(MAX_WEIGHT_DEPTH) {
		struct weight_node *node = bpf_map_lookup_elem(&sps_weights, &key);
		u64 lent;
		s64 load;

		if (!node)
			break;
		load = __sync_add_and_fetch(&node->load, delta);
		lent = load > 0 ? node->weight : 0;
		delta = lent - __sync_lock_test_and_set(&node->lent, lent);
		if (load > 0)
			weight = weight * lent / (u64)load;
		key = node->parent;
	}
	return sps_max(weight, MIN_WEIGHT);
}

/* Has the load of its node hold @nice_weight for @t. */
static __always_inline void task_lend(struct sps_task *t, u32 nice_weight)
{
	u64 weight = (u64)nice_weight << WEIGHT_SHIFT;

	if (t->weight_node)
		weight = weights_add(t->weight_node, (s64)nice_weight - t->lent_weight, weight);
	t->lent_weight = nice_weight;
	if (nice_weight)
		t->weight = weight;
}

static __always_inline void task_unweigh(struct sps_task *t)
{
	if (t->lent_weight)
		task_lend(t, 0);
}

/* Counts @p as a runnable batch task, and keeps t->weight up to date. */
static __always_inline void task_weigh(struct task_struct *p, struct sps_task *t, u64 now)
{
	u64 nice = p->static_prio - MAX_RT_PRIO;
	u32 nice_weight = IDLE_POLICY_WEIGHT;

	barrier_var(nice);
	if (p->policy != SCHED_IDLE && nice < NICE_WIDTH)
		nice_weight = nice_weights[nice];

	if (bpf_core_field_exists(struct task_group, shares) && now >= t->reweigh_ns) {
		u64 node = weights_read((u64)BPF_CORE_READ(p, sched_task_group));

		if (node != t->weight_node)
			task_unweigh(t);
		t->weight_node = node;
		t->reweigh_ns = now + REWEIGH_NS;
	} else if (t->lent_weight == nice_weight) {
		return;
	}
	task_lend(t, nice_weight);
}

#endif /* SPS_BPF_WEIGHT_H */
