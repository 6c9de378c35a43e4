/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A task without a reservation to run on: its place in a tree, and in a queue.
 *
 * Its lag goes with it through a change of CPU or nice. To another cgroup it takes the least
 * of that and its cgroups' lags.
 */
#ifndef SPS_BPF_ORDINARY_H
#define SPS_BPF_ORDINARY_H

#include "queues.h"
#include "throttle.h"
#include "tree.h"

static __always_inline u64 task_weight(const struct task_struct *p)
{
	u64 nice = p->static_prio - MAX_RT_PRIO;

	barrier_var(nice);
	if (p->policy == SCHED_IDLE || nice >= NICE_WIDTH)
		return WEIGHT_IDLEPRIO << SPS_WEIGHT_SHIFT;
	return (u64)nice_weights[nice] << SPS_WEIGHT_SHIFT;
}

/* The tree in which @t has a node. NULL if it has been away for so long that the node is gone. */
static __always_inline struct sps_tree *tree_of(const struct sps_task *t)
{
	struct sps_cpu *c = cpu_at(t->cpu);

	if (!c || binding_at(&c->tree, t->node)->generation != t->node_generation)
		return NULL;
	return &c->tree;
}

/* With @children_ns charged. Only the task's own CPU may do that, so it can be long overdue. */
__noinline s64 task_lag_ns(const struct sps_task *t __arg_nonnull, u64 children_ns)
{
	const struct sps_tree *tree = tree_of(t);
	u64 clock;

	if (!tree)
		return SPS_CREDIT_NS;
	clock = sps_node_at(&tree->fair, t->node)->clock;
	if (children_ns)
		children_ns =
			sps_sub(children_ns, sps_surplus_ns(&t->se, t->children_clock, clock));
	return sps_lag_ns(&t->se, clock) - children_ns;
}

static __always_inline void task_leave_tree(struct sps_task *t, u64 now)
{
	struct sps_cpu *c = t->on_tree ? cpu_at(t->cpu) : NULL;

	if (c)
		sps_fair_dequeue(&c->tree.fair, t->node, &t->se, now);
	t->on_tree = false;
}

/*
 * Gives @t a node on @c, for the task_group at @address, and @weight. One that is @exiting is
 * moved out of its autogroup by the kernel, and its lag is still its parent's to inherit.
 */
__noinline int task_move(struct sps_cpu *c __arg_nonnull, struct sps_task *t __arg_nonnull,
			 u64 address, u64 weight, bool exiting)
{
	struct sps_tree *tree = &c->tree, *from = tree_of(t);
	u32 slot = address ? tree_node(tree, address) : 0;
	s64 lag_ns = task_lag_ns(t, __sync_lock_test_and_set(&t->children_ns, 0));

	if (from && !exiting && binding_at(from, t->node)->id != binding_at(tree, slot)->id) {
		s64 debt_ns = sps_fair_debt_ns(&from->fair, t->node, &t->se);

		if (lag_ns > -debt_ns)
			lag_ns = -debt_ns;
		sps_fair_enter(&tree->fair, slot, tree_common(tree, slot, from, t->node), -lag_ns);
	}
	if (t->on_tree)
		task_leave_tree(t, bpf_ktime_get_ns());
	t->cpu = c->id;
	t->node = slot;
	t->node_generation = binding_at(tree, slot)->generation;
	return sps_place(&t->se, sps_node_at(&tree->fair, slot)->clock, weight, lag_ns);
}

/*
 * Has @t in the right node of @c. It competes there unless a piece serves it: then the
 * node is only for cpu.max.
 */
static __always_inline void task_settle(struct sps_cpu *c, struct task_struct *p,
					struct sps_task *t, bool competes, u64 now)
{
	struct sps_tree *tree = &c->tree;
	const struct task_group *tg =
		bpf_core_field_exists(p->sched_task_group) ? p->sched_task_group : NULL;
	const struct sps_binding *binding = binding_at(tree, t->node);
	u64 id = task_group_id(tg), weight = task_weight(p);

	if (t->cpu != c->id || binding->id != id || (id && binding->task_group != (u64)tg) ||
	    binding->generation != t->node_generation || t->se.weight != weight || t->children_ns)
		task_move(c, t, id ? (u64)BPF_CORE_READ(p, sched_task_group) : 0, weight,
			  p->flags & PF_EXITING);
	if (!competes) {
		task_leave_tree(t, now);
	} else if (!t->on_tree) {
		t->on_tree = true;
		if (tree->fair.nr_tasks == 1)
			c->turn.alone_ns = now;
		binding_at(tree, t->node)->nr_allowed = p->nr_cpus_allowed;
		sps_fair_enqueue(&tree->fair, t->node, &t->se, now);
	}
}

/* The level of @p, which has settled on @c. SPS_IDLE if cpu.max stops it. */
static __always_inline enum sps_level settled_level(const struct sps_cpu *c, struct task_struct *p,
						    const struct sps_task *t)
{
	enum sps_level level = own_level(p, t);
	enum sps_credit credit;

	if (level == SPS_KTHREAD || (level == SPS_BATCH && !c->tree.unthrottle_ns))
		return level;
	credit = sps_fair_credit(&c->tree.fair, t->node, &t->se);
	if (credit == SPS_THROTTLED)
		return in_kernel(p, t) ? SPS_BATCH : SPS_IDLE;
	return credit == SPS_IN_CREDIT ? level : SPS_BATCH;
}

/* Has @p compete on @c, and returns at which level. */
static __always_inline enum sps_level ordinary_level(struct sps_cpu *c, struct task_struct *p,
						     struct sps_task *t, u64 now)
{
	task_settle(c, p, t, true, now);
	return settled_level(c, p, t);
}

/* The machine depends on kernel threads, so no backlog of TS tasks goes before them. */
static __always_inline u64 las_key(const struct task_struct *p, const struct sps_task *t, u64 now)
{
	return p->flags & PF_KTHREAD ? sps_las_key(t->attained_ns, 0, 0)
				     : sps_las_key(t->attained_ns, t->woke_ns, now);
}

/* Enters @t, at SPS_BATCH or SPS_IDLE, among the batch tasks of @c. Returns its key there. */
__noinline u64 batch_wait(struct sps_cpu *c __arg_nonnull, struct sps_task *t __arg_nonnull,
			  enum sps_level level)
{
	u32 throttler = level == SPS_BATCH ? throttler_of(c, t) : 0;
	struct sps_node *node = sps_node_at(&c->tree.fair, throttler);
	struct sps_entity *se = throttler ? &node->se : &t->se;

	t->waits_in = throttler ? node->parent : t->node;
	sps_fair_wait(&c->tree.fair, t->waits_in, se);
	return se->vruntime;
}

/* @p is about to wait on @c at @level. Returns the queue, and stores its key there. */
static __always_inline u64 ordinary_wait(struct sps_cpu *c, struct task_struct *p,
					 struct sps_task *t, enum sps_level level, u64 now,
					 u64 *key)
{
	park(t, c->id);
	if (level <= SPS_TS) {
		c->tree.nr_ts++;
		*key = las_key(p, t, now);
		return ts_queue(c->id);
	}
	*key = batch_wait(c, t, level);
	return batch_queue(c->id, t->waits_in);
}

/* Moves @p, which @it has reached, to the ordinary queue of @c for @level. */
static __always_inline void requeue(struct sps_cpu *c, struct bpf_iter_scx_dsq *it,
				    struct task_struct *p, struct sps_task *t, enum sps_level level,
				    u64 now)
{
	u64 key, dsq = ordinary_wait(c, p, t, level, now, &key);

	dsq_move_sorted(it, p, dsq, key);
}

/* If node @slot of @c is throttled, lets those of its first tasks go on that are in the kernel. */
__noinline int release_visitors(struct sps_cpu *c __arg_nonnull, u32 slot, u64 now)
{
	struct task_struct *p;
	u32 passed = 0;

	if (!sps_node_at(&c->tree.fair, slot)->has_batch ||
	    !sps_fair_throttler(&c->tree.fair, slot))
		return 0;
	for_each_queued(p, it, batch_queue(c->id, slot)) {
		struct sps_task *t = task_of(p);

		if (t && t->waits_in == slot && in_kernel(p, t))
			requeue(c, &it, p, t, SPS_BATCH, now);
		if (++passed == SPS_SCAN)
			break;
	}
	return 0;
}

#endif /* SPS_BPF_ORDINARY_H */
