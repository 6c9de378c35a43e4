/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A short cut for a calm CPU: one with no task waiting and no window awake.
 *
 * A task that wakes there is the only candidate to run next. If it is pinned, no
 * other CPU could take it either, so it goes straight to the local queue and the
 * switch needs no ops.dispatch(). Should a rival turn up first, ops.running() has
 * the CPU choose properly after all. Calm expires, so ops.dispatch() still gets
 * round to its chores.
 */
#ifndef SPS_BPF_CALM_H
#define SPS_BPF_CALM_H

#include "queues.h"

#define CALM_NS (2 * SPS_MSEC)

static __always_inline bool is_calm(const struct sps_cpu *c, u64 now)
{
	return now < c->calm_ns && !c->ledger.nr_awake && !c->mailbox;
}

static __always_inline void calm_end(struct sps_cpu *c)
{
	c->calm_ns = 0;
}

/* For when a task has gone to sleep and the next is chosen. Looking is not free. */
static __always_inline void calm_check(struct sps_cpu *c, u64 now)
{
	if (now < c->calm_check_ns || c->ledger.nr_awake || c->starving)
		return;
	c->calm_check_ns = now + CALM_NS;
	if (!scx_bpf_dsq_nr_queued(batch_queue(c->id)) && !scx_bpf_dsq_nr_queued(ts_queue(c->id)))
		c->calm_ns = now + CALM_NS;
}

#endif /* SPS_BPF_CALM_H */
