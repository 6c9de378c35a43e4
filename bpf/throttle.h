/* SPDX-License-Identifier: GPL-2.0 */
/*
 * cpu.max stops a task only between its visits to the kernel, where it holds no lock.
 *
 * One that is in a system call, or exiting, goes on in the place of its throttled cgroup
 * among that one's siblings. What it uses is the cgroup's debt. Task work, which runs as
 * it returns to user space, stops it there.
 *
 * Before Linux 6.18 BPF has no task work, and only an exit goes on. EEVDF there
 * throttles anywhere too.
 */
#ifndef SPS_BPF_THROTTLE_H
#define SPS_BPF_THROTTLE_H

#include "waits.h"

struct return_hook {
	struct bpf_task_work work;
};

/* By pid. One that is forgotten while it is pending is set again at its task's next turn. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, SPS_MAX_PROCESSES);
	__type(key, s32);
	__type(value, struct return_hook);
} sps_returns SEC(".maps");

/* The node that throttles @t, which has settled on @c, or 0. */
static __always_inline u32 throttler_of(const struct sps_cpu *c, const struct sps_task *t)
{
	return c->tree.unthrottle_ns ? sps_fair_throttler(&c->tree.fair, t->node) : 0;
}

/* The workers of io_uring and vhost seem to be in a system call, and never return. */
static __always_inline bool in_kernel(struct task_struct *p, const struct sps_task *t)
{
	return p->flags & PF_EXITING || (has_task_work() && !t->outside &&
					 !(p->flags & PF_USER_WORKER) && system_call_of(p).made);
}

static int returning(struct bpf_map *map, void *pid, void *hook)
{
	struct sps_task *t = task_of(bpf_get_current_task_btf());

	if (t)
		t->outside = true;
	return kick(bpf_get_smp_processor_id(), scx.kick_preempt);
}

/* @p is about to run, though it is throttled. If it cannot be caught, this turn is its last. */
static __always_inline void stop_on_return(struct task_struct *p, struct sps_task *t)
{
	struct return_hook blank = {}, *hook;
	s32 pid = p->pid;
	int err;

	if (!has_task_work() || p->flags & PF_EXITING || !in_kernel(p, t))
		return;
	bpf_map_update_elem(&sps_returns, &pid, &blank, BPF_NOEXIST);
	hook = bpf_map_lookup_elem(&sps_returns, &pid);
	err = hook ? call_on_return(p, &hook->work, &sps_returns, returning) : -ENOMEM;
	t->outside = err && err != -EBUSY;
}

#endif /* SPS_BPF_THROTTLE_H */
