/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A context switch, as the kernel shows it to us:
 *
 *   the task sleeps     stopping, dispatch, running
 *   it does so unable   stopping, running, and then the same: newer kernels pin it first.
 *   to migrate          That is how PREEMPT_RT waits for its locks
 *   it is displaced     dispatch, stopping, enqueue, running
 *   it is throttled     dispatch, stopping, enqueue, and perhaps the CPU idles
 *   it is sent away     dispatch, stopping, enqueue, and the CPU idles
 *   it goes on          dispatch
 *   a higher class or   stopping, enqueue, and for the kernel thread running
 *   a kernel thread
 *   it is overtaken     dispatch, enqueue: chosen, but a higher class came first
 *   its settings change stopping, running, perhaps from another CPU: no switch at all
 *   its class changes   stopping, disable
 *
 * These callbacks keep the books and ask for a choice. enum sps_switch has the states.
 */
#ifndef SPS_BPF_SWITCH_H
#define SPS_BPF_SWITCH_H

#include "account.h"
#include "balance.h"
#include "fork.h"
#include "turn.h"

static __always_inline bool is_chosen(const struct sps_cpu *c, const struct task_struct *p,
				      const struct sps_task *t)
{
	return c->state == SPS_SWITCHING && own_level(p, t) != SPS_KTHREAD;
}

/* @p comes back from the local queue, because something more urgent has won @c. */
static __always_inline void overtaken(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	if (!is_chosen(c, p, t))
		return;
	c->state = SPS_RUNNING;
	c->level = SPS_TAKEN;
	stop_serving(c);
}

/* A task runs on @c that was not chosen as it is now. */
static __always_inline void run_unchosen(struct sps_cpu *c, u64 now)
{
	if (c->nohz_full)
		choose_again_by(c, c->choose_ns ?: SPS_NEVER, now);
	/* It asks once: during hotplug no ops.dispatch() follows, and no task would get anywhere.
	 */
	if (c->state == SPS_UNCHOSEN)
		return;
	c->state = c->level == SPS_KTHREAD ? SPS_RUNNING : SPS_UNCHOSEN;
	if (c->state == SPS_UNCHOSEN)
		preempt(c);
}

static __always_inline void running(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	bool chosen = is_chosen(c, p, t);

	/* Its level, piece and slice go on, or a stream of changes would be a way round them. */
	if (c->state == SPS_PAUSED) {
		run_unchosen(c, bpf_ktime_get_ns());
		return;
	}

	if (!chosen) {
		cpu_account(c, own_level(p, t), bpf_ktime_get_ns());
		stop_serving(c);
	} else if (c->level == SPS_TAKEN) {
		/* It was forced to idle meanwhile: see siblings.h. */
		cpu_account(c, c->choice.level, bpf_ktime_get_ns());
	}
	find_memory(c, p, t);
	if (c->piece || !t->on_tree || t->cpu != c->id)
		task_settle(c, p, t, !c->piece, c->since_ns);
	unpark(t);
	t->asleep = false;
	t->charged_ns = p->se.sum_exec_runtime;
	c->turn = (struct sps_turn){
		.attained_ns = t->attained_ns,
		.woke_ns = t->woke_ns,
		.weight = t->se.weight,
		.node = t->node,
		.began_ns = c->since_ns,
	};
	c->turn.end_ns = c->since_ns + turn_length(c);
	if (!chosen) {
		run_unchosen(c, c->since_ns);
		return;
	}
	c->state = SPS_RUNNING;
	start_turn(c, p, t, c->since_ns);
}

static __always_inline void yield(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	if (!c->piece && c->tree.fair.nr_tasks <= 1)
		return;
	if (!c->piece)
		sps_fair_yield(&c->tree.fair, t->node, &t->se);
	if (c->state == SPS_RUNNING)
		c->state = SPS_YIELDING;
	set_slice(p, 0);
}

/* Has @to go first among the batch tasks of its CPU, whose lock the caller holds too. */
static __always_inline void favour(struct task_struct *to)
{
	struct sps_cpu *c = cpu_at(scx_bpf_task_cpu(to));

	if (c)
		c->favoured = to->pid;
}

/* @p is no longer runnable, because it @sleeps, or no longer ours. */
static __always_inline void task_retire(struct task_struct *p, struct sps_task *t, bool sleeps,
					u32 cpu, u64 now)
{
	smp_store_mb(t->asleep, true); /* pairs with set_lender() */
	t->slept_ns = now;
	if (sleeps && (t->loop || t->lenders))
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
	if (!runnable && !falls_asleep(c, p)) {
		c->state = SPS_PAUSED;
		return;
	}
	/* The hog that a kernel thread displaced was not offered. */
	if (nr_cpus > 1 && c->level == SPS_KTHREAD && higher_class_waits(c))
		offer_waiting(c->id);
	if (c->state != SPS_SWITCHING && c->state != SPS_SENDING)
		task_account(c, p, t, bpf_ktime_get_ns());
	if (!runnable) {
		if (p->__state == TASK_DEAD)
			task_exit(p, t);
		if (t->run.cause)
			report_run(p, t, 0, c->since_ns);
		task_retire(p, t, true, c->id, c->since_ns);
		return;
	}
	/* With slice left it would skip ops.enqueue(), and wait where no CPU can take it. */
	set_slice(p, 0);
}

/* @p exits, or goes to another class. */
static __always_inline void leaving(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	u64 now = bpf_ktime_get_ns();

	if (c->state == SPS_PAUSED) {
		task_account(c, p, t, now);
		c->state = SPS_RUNNING;
	}
	task_retire(p, t, false, c->id, now);
}

#endif /* SPS_BPF_SWITCH_H */
