/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A context switch, as the kernel shows it to us:
 *
 *   the task sleeps     stopping, dispatch, running
 *   it is displaced     dispatch, stopping, enqueue, running
 *   it goes on          dispatch
 *   a higher class or   stopping, enqueue, and for the kernel thread running
 *   a kernel thread
 *   it is overtaken     dispatch, enqueue: chosen, but a higher class came first
 *   its settings change stopping, running, perhaps from another CPU: no switch at all
 *   its class changes   stopping, disable
 */
#ifndef SPS_BPF_SWITCH_H
#define SPS_BPF_SWITCH_H

#include "account.h"
#include "choose.h"
#include "timer.h"

/*
 * A task that wake-ups keep displacing right after it starts is probably their
 * cause, as a producer is. It gets to run for a while, so that work is batched.
 */
#define SHORT_RUN_NS (150 * SPS_USEC)
#define SHORT_RUNS 3
#define SHIELD_NS (2 * SPS_MSEC)

/* @p starts or goes on running on @c, as c->choice says. */
static __always_inline void task_proceed(struct sps_cpu *c, struct task_struct *p,
					 struct sps_task *t)
{
	c->attained_ns = t->attained_ns;
	if (c->level == SPS_BATCH)
		batch_turn(c, t);
	set_slice(p, c->choice.slice_ns);
}

static __always_inline void describe_incumbent(struct sps_cpu *c, struct task_struct *p,
					       struct sps_task *t, u64 now)
{
	c->incumbent.level = own_level(p, t);
	c->attained_ns = t->attained_ns;
	if (t->group && c->incumbent.level != SPS_KTHREAD)
		c->incumbent.seat = group_seat(t->group, c->id);
	if (c->incumbent.seat)
		c->incumbent.level = SPS_IDLE;
	else if (c->incumbent.level == SPS_BATCH) {
		task_weigh(p, t, now);
		c->incumbent.vtime = batch_place(c, t);
	}
}

/* Puts c->choice into effect, but for the task's own slice. */
__noinline int commit(u32 cpu, u64 now)
{
	struct sps_cpu *c = cpu_at(cpu);
	u64 slice_ns = BATCH_SLICE_NS, at_ns;
	struct sps_window *w = NULL;

	if (!c)
		return 0;
	c->level = c->choice.level;
	c->piece = c->choice.piece;
	if (c->piece)
		w = sps_window_at(POOL, c->piece);
	at_ns = sps_next_choice(&c->ledger, &config, c->level, w, now);

	if (c->level == SPS_RELIEF)
		at_ns = sps_min(at_ns, now + c->choice.slice_ns);
	if (c->level == SPS_TS || c->level == SPS_KTHREAD || c->thronged || c->starving)
		slice_ns = SHORT_SLICE_NS;
	/* These ends need not be exact. */
	if (w && w->budget_ns)
		slice_ns = sps_min(slice_ns, w->budget_ns);
	if (c->ledger.plan.until_ns > now)
		slice_ns = sps_min(slice_ns, c->ledger.plan.until_ns - now);
	c->choice.slice_ns = choose_again_by(c, at_ns, slice_ns, now);
	return 0;
}

static __always_inline bool runs_idle_task(const struct sps_cpu *c)
{
	return c->id == bpf_get_smp_processor_id() && bpf_get_current_task_btf()->flags & PF_IDLE;
}

static __always_inline void dispatch(struct sps_cpu *c, struct task_struct *prev)
{
	struct sps_task *t = prev && prev->scx.flags & scx.task_queued ? task_of(prev) : NULL;
	/* A task of ours that is not runnable has only just been through stopping(). */
	u64 now = prev && !t ? c->since_ns : bpf_ktime_get_ns();
	bool was_idle = c->level == SPS_IDLE, expected = c->kicked;
	u32 served = c->piece;

	c->choice = (struct sps_choice){ .level = SPS_IDLE };
	c->incumbent = (struct sps_incumbent){ .level = SPS_IDLE };
	c->kicked = false;
	c->rekicked = false;
	c->handed = false;
	if (t) {
		if (!c->piece && !(prev->flags & PF_KTHREAD))
			t->attained_ns =
				sps_las_lingered(t->attained_ns, sps_sub(now, t->turned_ns));
		task_account(c, prev, t, now);
		task_regroup(prev, t, c->id, now);
	} else {
		/* No ops.update_idle() tells of a CPU that was idle at loading, or at resume. */
		if (!prev && !was_idle && runs_idle_task(c)) {
			c->level = SPS_IDLE;
			was_idle = true;
		}
		if (!prev)
			cpu_account(c, SPS_TAKEN, now);
		c->piece = 0;
		c->shielded_ns = 0;
	}
	if (rt_class_waits(c->id)) {
		if (expected)
			offer_waiting(c->id);
		return;
	}

	home_refresh(c, now);
	if (t)
		describe_incumbent(c, prev, t, now);
	if (!choose(c->id, now) && t)
		kept(c, SPS_TS);
	if (t && c->choice.piece && served != c->choice.piece && !c->choice.keep &&
	    now < c->began_ns + SHORT_RUN_NS)
		piece_pass_on(served, c->choice.piece, now - c->began_ns);
	commit(c->id, now);
	if (prev && !t)
		calm_check(c, now);

	if (t && c->choice.keep)
		task_proceed(c, prev, t);
	else
		c->choice.pending = c->level != SPS_IDLE;
	/* A higher class may yet take the CPU. If none does, ops.update_idle() says so. */
	if (c->level == SPS_IDLE && !was_idle)
		c->level = SPS_TAKEN;
	if (nr_cpus == 1 || !may_move_tasks(c))
		return;
	/* Taking a task from another CPU lets go of our lock, and a kick can get lost then. */
	if (c->kicked || READ_ONCE(c->mailbox) || !c->ledger.plan.until_ns)
		preempt(c);
	if (c->choice.pending)
		requeue_if_overtaken(c->id);
}

static __always_inline bool is_chosen(const struct sps_cpu *c, const struct task_struct *p,
				      const struct sps_task *t)
{
	return c->choice.pending && own_level(p, t) != SPS_KTHREAD;
}

/* @p comes back from the local queue, because a higher class has won @c. */
static __always_inline void overtaken(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	if (!is_chosen(c, p, t))
		return;
	owe_rescue(p, t, c->choice.owed_ns);
	c->choice.pending = false;
	c->level = SPS_TAKEN;
	c->piece = 0;
}

/* Only once: during hotplug no ops.dispatch() follows, and no task would get anywhere. */
static __always_inline void reconsider(struct sps_cpu *c)
{
	if (c->rekicked)
		return;
	c->rekicked = true;
	preempt(c);
}

/* @p starts on @c without ops.dispatch() having chosen it. */
static __always_inline void run_unchosen(struct sps_cpu *c, struct task_struct *p,
					 struct sps_task *t)
{
	enum sps_level level = own_level(p, t);
	u64 now = bpf_ktime_get_ns();

	cpu_account(c, level, now);
	c->piece = 0;
	c->choice.slice_ns = SHORT_SLICE_NS;
	if (level == SPS_KTHREAD)
		return;
	if (!c->handed || !is_calm(c, now))
		reconsider(c);
	c->handed = false;
}

static __always_inline void running(struct sps_cpu *c, struct task_struct *p, struct sps_task *t)
{
	/* Its level, piece and slice go on, or a stream of changes would be a way round them. */
	if (t->changing) {
		t->changing = false;
		reconsider(c);
		return;
	}

	if (is_chosen(c, p, t))
		owe_rescue(p, t, c->choice.owed_ns);
	else
		run_unchosen(c, p, t);
	c->choice.pending = false;
	t->asleep = false;
	t->displaced = false;
	t->charged_ns = p->se.sum_exec_runtime;
	task_unpark(t);
	c->began_ns = c->since_ns;
	c->shielded_ns = t->short_runs >= SHORT_RUNS ? c->since_ns + SHIELD_NS : 0;
	task_proceed(c, p, t);
}

/* @t is no longer runnable, or no longer ours. */
static __always_inline void task_retire(struct sps_task *t, u32 cpu, u64 now)
{
	t->asleep = true;
	t->displaced = false;
	t->turned_ns = now;
	t->owed_ns = 0;
	t->batch = false;
	task_unweigh(t);
	task_set_group(t, 0, cpu, now);
}

/* A task may run for long in a sleep state, but only its own CPU puts it to sleep. */
static __always_inline bool falls_asleep(const struct sps_cpu *c, const struct task_struct *p)
{
	return p->__state != TASK_RUNNING && c->id == bpf_get_smp_processor_id();
}

static __always_inline void stopping(struct sps_cpu *c, struct task_struct *p, struct sps_task *t,
				     bool runnable)
{
	bool brief;

	t->changing = !runnable && !falls_asleep(c, p);
	if (t->changing)
		return;
	if (!c->choice.pending)
		task_account(c, p, t, bpf_ktime_get_ns());
	if (!runnable) {
		task_retire(t, c->id, c->since_ns);
		return;
	}

	brief = c->since_ns < c->began_ns + SHORT_RUN_NS;
	/* Any run restarts the kernel's count of a wait, even one that only pushes @p off a CPU. */
	if (brief && has_waited(p, SWEEP_NS))
		owe_rescue(p, t, MIN_RESCUE_NS / 2);
	if (c->shielded_ns)
		t->short_runs = SHORT_RUNS - 1;
	else if (brief && c->level == SPS_TS)
		t->short_runs++;
	else
		t->short_runs = 0;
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
	task_retire(t, c->id, now);
}

#endif /* SPS_BPF_SWITCH_H */
