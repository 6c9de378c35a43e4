/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The dispatch queues.
 *
 * A CPU's ordinary queues are one for TS tasks, by LAS, and several for batch tasks,
 * by vruntime. Nodes share the latter only if there are more nodes than queues.
 * Each piece of a reservation has a queue too. A loop's threads wait there at every
 * level, so nothing has to move when its deadline changes or its budget runs out.
 */
#ifndef SPS_BPF_QUEUES_H
#define SPS_BPF_QUEUES_H

#include "state.h"

#define piece_queue(id) ((u64)(id))
#define ordinary_queue(cpu, index) (((u64)(cpu) + 1) << 16 | (index))
#define ts_queue(cpu) ordinary_queue(cpu, 0)
#define batch_queue(cpu, node) ordinary_queue(cpu, 1 + (node) % nr_batch_queues)

/* NOLINTBEGIN(bugprone-macro-parentheses): @it is a name to declare */
#define for_each_queued(p, it, dsq)                                                             \
	for (struct bpf_iter_scx_dsq it __attribute__((cleanup(bpf_iter_scx_dsq_destroy))),     \
	     *started __attribute__((unused)) =                                                 \
		     (bpf_iter_scx_dsq_new(&it, dsq, 0), (void)bpf_iter_scx_dsq_destroy, NULL); \
	     (p = bpf_iter_scx_dsq_next(&it));)
/* NOLINTEND(bugprone-macro-parentheses) */

/* How many of the ordinary queues of @c may hold tasks. */
static __always_inline u32 nr_ordinary_queues(const struct sps_cpu *c)
{
	return 1 + sps_min(c->tree.fair.last + 1, nr_batch_queues);
}

static __always_inline bool is_empty(u64 dsq)
{
	return scx_bpf_dsq_nr_queued(dsq) <= 0;
}

/* Stores the least key in @dsq, unless that is empty. */
static __noinline bool first_key(u64 dsq, u64 *key)
{
	struct task_struct *p;

	if (is_empty(dsq))
		return false;
	for_each_queued(p, it, dsq) {
		*key = p->scx.dsq_vtime;
		return true;
	}
	return false;
}

/*
 * These two have a task run next, from ops.dispatch(). If a higher class comes first
 * after all, the task goes through ops.enqueue() again: by SCX_ENQ_IMMED from Linux
 * 7.1 on, and by ops.cpu_release() before.
 */
static __always_inline bool take_first(u64 dsq)
{
	return dsq_move_to_local(dsq, scx.enq_immed);
}

/*
 * A CPU that is going offline may dispatch until an RCU grace period is over, and has no notice.
 * What it takes from another lands in the kernel's global queue, which all CPUs serve instead
 * of calling ops.dispatch(). If it kept that up, a task that RCU waits for might never run.
 */
static __always_inline bool take(struct bpf_iter_scx_dsq *it, struct task_struct *p, u32 cpu)
{
	struct sps_cpu *c;

	if (scx_bpf_task_cpu(p) == cpu)
		return dsq_move(it, p, scx.dsq_local, scx.enq_immed);
	c = cpu_at(cpu);
	if (!c || c->since_ns < c->refused_until_ns || p->migration_disabled ||
	    !may_run_on(p, cpu) || !dsq_move(it, p, scx.dsq_local, scx.enq_immed))
		return false;
	if (scx_bpf_task_cpu(p) == cpu)
		return true;
	c->refused_until_ns = c->since_ns + SPS_REFUSED_NS;
	return false;
}

/* Likewise, from whichever queue @p is in. */
static __always_inline bool take_queued(struct task_struct *p, u32 cpu)
{
	struct bpf_iter_scx_dsq it;
	bool taken =
		!bpf_iter_scx_dsq_new(&it, BPF_CORE_READ(p, scx.dsq, id), 0) && take(&it, p, cpu);

	bpf_iter_scx_dsq_destroy(&it);
	return taken;
}

/* A loop's thread is parked while it waits in an ordinary queue. Its home looks for it there. */
static __always_inline u32 *parked_on(struct sps_loop *l, u32 cpu)
{
	return &l->nr_parked[sps_bounded(cpu, SPS_PARKED_BUCKETS)];
}

static __always_inline void park(struct sps_task *t, u32 cpu)
{
	struct sps_loop *l = t->parked || !t->loop ? NULL : loop_at(t->loop);

	if (!l)
		return;
	t->parked = cpu + 1;
	__sync_fetch_and_add(parked_on(l, cpu), 1);
}

static __always_inline void unpark(struct sps_task *t)
{
	struct sps_loop *l = t->parked ? loop_at(t->loop) : NULL;

	if (l)
		__sync_fetch_and_add(parked_on(l, t->parked - 1), -1);
	t->parked = 0;
}

static __always_inline s32 queues_create(void)
{
	u32 each = 1 + nr_batch_queues;
	int i;

	bpf_for(i, 0, nr_cpus * each) {
		s32 err = scx_bpf_create_dsq(ordinary_queue((u32)i / each, (u32)i % each), -1);

		if (err)
			return err;
	}
	return 0;
}

#endif /* SPS_BPF_QUEUES_H */
