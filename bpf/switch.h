/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A context switch, as the kernel shows it to us:
 *
 *   the task sleeps     stopping, dispatch, running
 *   it does so unable   stopping, running, and then the same: newer kernels pin it first.
 *   to migrate          That is how PREEMPT_RT waits for its locks
 *   it is displaced     dispatch, stopping, enqueue, running
 *   it is throttled     dispatch, stopping, enqueue, and perhaps the CPU idles
 *   it goes on          dispatch
 *   a higher class or   stopping, enqueue, and for the kernel thread running
 *   a kernel thread
 *   another was handed  stopping, enqueue if it is still runnable, running
 *   the CPU
 *   it is overtaken     dispatch, enqueue: chosen, but a higher class came first
 *   its settings change stopping, running, perhaps from another CPU: no switch at all
 *   its class changes   stopping, disable
 */
#ifndef SPS_BPF_SWITCH_H
#define SPS_BPF_SWITCH_H

#include "account.h"
#include "commit.h"
#include "fork.h"
#include "handover.h"

static __always_inline bool is_chosen(const struct sps_cpu *c, const struct task_struct *p,
				      const struct sps_task *t)
{
	return c->choice.pending && own_level(p, t) != SPS_KTHREAD;
}

/* @p comes back from the local queue, because something more urgent has won @c. */
static __always_inline void overtaken(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	c->choice.handed = false;
	if (!is_chosen(c, p, t))
		return;
	c->choice.pending = false;
	c->level = SPS_TAKEN;
	stop_serving(c);
}

/* Only once: during hotplug no ops.dispatch() follows, and no task would get anywhere. */
static __always_inline void reconsider(struct sps_cpu *c)
{
	if (c->rekicked)
		return;
	c->rekicked = true;
	preempt(c);
}

/* A task has started on @c without ops.dispatch() having chosen it. */
static __always_inline void run_unchosen(struct sps_cpu *c, const struct sps_task *t, u64 now)
{
	c->choice.slice_ns = SPS_SLICE_NS;
	if (c->level != SPS_KTHREAD) {
		if (!handed_rightly(c, t, now)) {
			reconsider(c);
		} else if (c->ledger.plan.until_ns != SPS_NEVER) {
			c->choice = (struct sps_choice){ .level = c->choice.level };
			commit(c, now);
		} else {
			c->level = c->choice.level;
			c->choose_ns = SPS_NEVER;
		}
		c->choice.handed = false;
	}
	if (c->nohz_full)
		choose_again_by(c, c->choose_ns, SPS_SLICE_NS, now);
}

static __always_inline void running(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	bool chosen = is_chosen(c, p, t);

	/* Its level, piece and slice go on, or a stream of changes would be a way round them. */
	if (t->changing) {
		t->changing = false;
		reconsider(c);
		return;
	}

	if (!chosen) {
		cpu_account(c, own_level(p, t), bpf_ktime_get_ns());
		stop_serving(c);
	}
	if (c->piece || !t->on_tree || t->cpu != c->id)
		task_settle(c, p, t, !c->piece, c->since_ns);
	unpark(t);
	t->asleep = false;
	t->displaced = false;
	t->yields = false;
	t->charged_ns = p->se.sum_exec_runtime;
	c->choice.pending = false;
	c->turn = (struct sps_turn){
		.attained_ns = t->attained_ns,
		.woke_ns = t->woke_ns,
		.began_ns = c->since_ns,
	};
	if (t->early_wakes >= SPS_PRODUCER_TURNS)
		c->turn.producer_ns = c->since_ns + SPS_PRODUCER_NS;
	if (!chosen)
		run_unchosen(c, t, c->since_ns);
	start_turn(c, p, t, c->since_ns);
}

/* A task that has only just got the CPU spins for as long as a switch would take, and then goes. */
static __always_inline void yield(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	if (!c->piece && c->tree.fair.nr_tasks <= 1)
		return;
	if (++c->turn.nr_yields < SPS_YIELDS_PER_SWITCH &&
	    (c->turn.nr_yields > 1 || bpf_ktime_get_ns() < c->turn.began_ns + SPS_MIN_RUN_NS))
		return;
	if (!c->piece)
		sps_fair_yield(&c->tree.fair, t->node, &t->se);
	t->yields = true;
	set_slice(p, 0);
}

/* @p is no longer runnable, because it @sleeps, or no longer ours. */
static __always_inline void task_retire(struct task_struct *p, struct sps_task *t, bool sleeps,
					u32 cpu, u64 now)
{
	t->asleep = true;
	t->slept_ns = now;
	if (sleeps && (t->loop || t->lender))
		lend_on_sleep(p, t, now);
	task_leave_tree(t, now);
	task_set_loop(t, 0, cpu, now);
}

/* A task may run for long in a sleep state, but only its own CPU puts it to sleep. */
static __always_inline bool falls_asleep(const struct sps_cpu *c, const struct task_struct *p)
{
	return p->__state != TASK_RUNNING && c->id == bpf_get_smp_processor_id();
}

static __always_inline void stopping(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				     bool runnable)
{
	t->changing = !runnable && !falls_asleep(c, p);
	if (t->changing)
		return;
	if (!c->choice.pending)
		task_account(c, p, t, bpf_ktime_get_ns());
	/* Any other turn, or a sleep, shows that it is no producer. */
	t->early_wakes = runnable && c->turn.woke_early
				 ? sps_min(t->early_wakes + 1, SPS_PRODUCER_TURNS)
				 : 0;
	if (!runnable) {
		if (p->__state == TASK_DEAD)
			task_exit(p, t);
		if (t->run.cause)
			report_run(p, t, 0, c->since_ns);
		task_retire(p, t, true, c->id, c->since_ns);
		return;
	}

	t->displaced = true;
	/* With slice left it would skip ops.enqueue(), and wait where no CPU can take it. */
	set_slice(p, 0);
}

/* @p exits, or goes to another class. */
static __always_inline void leaving(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	u64 now = bpf_ktime_get_ns();

	if (t->changing)
		task_account(c, p, t, now);
	t->changing = false;
	t->displaced = false;
	task_retire(p, t, false, c->id, now);
}

#endif /* SPS_BPF_SWITCH_H */
