/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The last resort, for the waits that fairness does not bound: thousands of tasks,
 * an extreme weight, a tiny cpu.max, or reservations that leave nothing.
 *
 * The kernel's watchdog ejects a scheduler under which a task waits for 30 s. A CPU
 * looks at the head of the very list that the watchdog reads, and if that task is
 * overdue, runs it for a moment. The time is charged like any other.
 *
 *   the longest wait   0.5 s   2 s    4 s    6 s   8 s and more
 *   rescues may take   1/256   1/64   1/16   1/4   all
 *
 * That is as far as the guard can spare it. Where the guard never lets go, they get
 * the least share, until a wait is desperate. A throttled task's wait counts from 6 s on,
 * and it gets half as much, so that hundreds of them still keep within a small limit.
 */
#ifndef SPS_BPF_RESCUE_H
#define SPS_BPF_RESCUE_H

#include "queues.h"
#include "throttle.h"

static __always_inline u64 ns_since(u64 jiffies)
{
	return sps_sub(bpf_jiffies64(), jiffies) * tick_ns;
}

/* A change of settings has sent the waiting task @p to the end of the watchdog's list. */
static __always_inline void note_requeued(struct sps_cpu *c, const struct task_struct *p)
{
	if (c->rescue.requeued_pid && c->rescue.requeued_since <= p->scx.runnable_at)
		return;
	c->rescue.look_ns = 0;
	c->rescue.requeued_pid = p->pid;
	c->rescue.requeued_since = p->scx.runnable_at;
}

/* The pid of the task that has waited longest on @c, or 0. Stores since when. */
static __always_inline s32 longest_waiter(struct sps_cpu *c, u64 *since)
{
	u64 head = c->rq + bpf_core_field_offset(struct rq, scx.runnable_list);
	u64 first = (u64)BPF_CORE_READ((struct list_head *)head, next);
	const struct task_struct *p;

	if (first == head)
		return 0;
	first -= bpf_core_field_offset(struct task_struct, scx.runnable_node);
	p = bpf_core_cast((void *)first, struct task_struct);
	*since = p->scx.runnable_at;
	c->rescue.dsq = BPF_CORE_READ(p, scx.dsq, id);
	if (!c->rescue.requeued_pid || *since < c->rescue.requeued_since)
		return p->pid;
	*since = c->rescue.requeued_since;
	return c->rescue.requeued_pid;
}

/* A task that was reaped before its last switch cannot be looked up, and still has to run. */
__noinline bool take_reaped(u32 cpu, u64 dsq, s32 pid)
{
	struct task_struct *p;

	for_each_queued(p, it, dsq) {
		if (p->pid == pid)
			return p->flags & PF_EXITING && take(&it, p, cpu);
	}
	return false;
}

/* Takes the task @pid, if it waits on @cpu and has not run after @since. */
__noinline bool take_waiter(u32 cpu, s32 pid, u64 since)
{
	struct task_struct *p = bpf_task_from_pid(pid);
	bool taken;

	if (!p)
		return false;
	taken = scx_bpf_task_cpu(p) == cpu && p->scx.runnable_at <= since && take_queued(p, cpu);
	bpf_task_release(p);
	return taken;
}

__noinline bool is_throttled(const struct sps_cpu *c __arg_nonnull, s32 pid)
{
	struct task_struct *p = c->tree.unthrottle_ns ? bpf_task_from_pid(pid) : NULL;
	const struct sps_task *t;
	bool throttled;

	if (!p)
		return false;
	t = task_of(p);
	throttled = t && t->cpu == c->id && throttler_of(c, t) && !in_kernel(p, t);
	bpf_task_release(p);
	return throttled;
}

/* Returns whether @c has taken or kept a task to rescue. */
__noinline bool rescue(struct sps_cpu *c __arg_nonnull, u64 now)
{
	bool tight = c->ledger.plan.tight_ns < now + SPS_RESCUE_NS;
	struct sps_rescue *r = &c->rescue;
	u64 since = 0, wait_ns;
	bool throttled;
	s32 pid;

	if (!tight)
		r->gap_ns = now;
	/* Cut short, it would count as a turn though the task got nowhere. */
	if (r->left_ns >= SPS_MIN_RUN_NS) {
		c->choice.keep = c->incumbent.rescued;
		if (c->choice.keep || (may_move_tasks(c) && take_waiter(c->id, r->pid, SPS_NEVER)))
			return true;
		r->left_ns = 0;
	}
	if (now < r->look_ns)
		return false;
	pid = longest_waiter(c, &since);
	wait_ns = pid ? ns_since(since) : 0;
	throttled = wait_ns >= SPS_OVERDUE_NS && is_throttled(c, pid);
	if (throttled)
		wait_ns = sps_sub(wait_ns, SPS_THROTTLED_WAIT_NS);
	r->look_ns = now + sps_sub(SPS_OVERDUE_NS, wait_ns);
	if (wait_ns < SPS_OVERDUE_NS || !may_move_tasks(c))
		return false;

	r->shift = sps_sub(SPS_RESCUE_SHIFT, wait_ns / SPS_SEC);
	if (tight && wait_ns < SPS_DESPERATE_NS) {
		if (now < r->gap_ns + SPS_GAP_NS)
			return false;
		r->shift = SPS_RESCUE_SHIFT;
	}
	r->paid_ns = sps_max(r->paid_ns, sps_sub(now, SPS_RESCUE_BANK_NS));
	if (r->shift && r->paid_ns + (SPS_RESCUE_NS << r->shift) > now)
		return false;

	if (pid == r->requeued_pid)
		r->requeued_pid = 0;
	if (!take_waiter(c->id, pid, since) && !take_reaped(c->id, r->dsq, pid))
		return false;
	r->pid = pid;
	r->left_ns = throttled ? SPS_RESCUE_NS / 2 : SPS_RESCUE_NS;
	c->nr_rescues++;
	return true;
}

static __always_inline void rescue_charge(struct sps_cpu *c, u64 ns, u64 now)
{
	c->rescue.left_ns = sps_sub(c->rescue.left_ns, ns);
	c->rescue.paid_ns = sps_min(c->rescue.paid_ns + (ns << c->rescue.shift), now);
}

#endif /* SPS_BPF_RESCUE_H */
