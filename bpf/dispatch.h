/* SPDX-License-Identifier: GPL-2.0 */
/*
 * ops.dispatch(): charge the task that ran, bring the CPU's books up to date,
 * choose, and see to it that the CPU chooses again in time.
 */
#ifndef SPS_BPF_DISPATCH_H
#define SPS_BPF_DISPATCH_H

#include "account.h"
#include "choose.h"
#include "members.h"
#include "refresh.h"

/* Also before idling, or the other CPUs would count this one's load for as long as it sleeps. */
static __always_inline void update(struct sps_cpu *c, u64 now)
{
	const struct sps_tree *tree = &c->tree;
	int slot;

	if (now < c->update_ns && (tree->fair.nr_tasks || !tree->published))
		return;
	averages_update(c, now);
	if (tree_update(c, now) && may_move_tasks(c)) {
		bpf_for(slot, 1, tree->fair.last + 1)
			release_visitors(c, slot, now);
	}
	c->update_ns = sps_min(now + SPS_UPDATE_NS, tree->unthrottle_ns ?: SPS_NEVER);
}

static __always_inline void describe_incumbent(struct sps_cpu *c, struct task_struct *p,
					       struct sps_task *t, u64 now)
{
	struct sps_incumbent *incumbent = &c->incumbent;

	c->turn.attained_ns = t->attained_ns;
	incumbent->pid = p->pid;
	incumbent->piece = task_piece(p, t, c->id);
	if (incumbent->piece) {
		task_settle(c, p, t, false, now);
		return;
	}
	incumbent->level = ordinary_level(c, p, t, now);
	if (incumbent->level == SPS_BATCH) {
		incumbent->vruntime = batch_wait(c, t, SPS_BATCH);
		incumbent->node = t->waits_in;
	}
}

/* Puts c->choice into effect. The timer of a busy CPU is left to start_turn(). */
__noinline int commit(struct sps_cpu *c __arg_nonnull, u64 now)
{
	const struct sps_piece *lender = c->choice.lender ? piece_at(c->choice.lender) : NULL;
	const struct sps_window *w = c->choice.piece ? sps_window_at(POOL, c->choice.piece) : NULL;
	u64 at_ns = sps_next_choice(&c->ledger, &config, c->choice.level, w, now);

	c->level = c->choice.level;
	c->piece = c->choice.piece;
	c->lender = c->choice.lender;
	if (!c->choice.keep && c->level != SPS_IDLE)
		c->state = SPS_SWITCHING;
	if (lender)
		at_ns = sps_min(at_ns, now + lendable_ns(lender));
	if (c->level == SPS_RESCUE)
		at_ns = now + c->rescue.left_ns;
	if (c->level != SPS_IDLE) {
		c->choose_ns = sps_max(at_ns, now);
		return 0;
	}
	/* A limit may be lifted meanwhile, or a throttled task become overdue. */
	if (c->tree.unthrottle_ns)
		at_ns = sps_min(at_ns, sps_min(c->tree.unthrottle_ns, now + SPS_GAP_NS));
	/* The better CPU may find other work first. */
	if (c->state == SPS_SENDING)
		at_ns = sps_min(at_ns, now + turn_ns);
	return choose_again_by(c, sps_min(at_ns, set_speed(c, false, now)), now);
}

static __always_inline bool runs_idle_task(const struct sps_cpu *c)
{
	return c->id == bpf_get_smp_processor_id() && bpf_get_current_task_btf()->flags & PF_IDLE;
}

/* Whether the choice that @c has just made has to be followed by another at once. */
static __always_inline bool must_choose_again(const struct sps_cpu *c, const struct rq *rq)
{
	/*
	 * When an idle CPU takes a task from a queue, Linux 7.3 makes the next schedule() skip
	 * its clock update. Up to a tick of this task's time would be charged to the next task.
	 */
	if (rq->clock_update_flags & RQCF_REQ_SKIP)
		return true;
	/* Taking a task from another CPU lets go of our lock, and a kick can get lost then. */
	return nr_cpus > 1 && (is_asked(c) || READ_ONCE(c->mailbox) || !c->ledger.plan.until_ns);
}

static __always_inline void dispatch(struct sps_cpu *c, struct task_struct *prev)
{
	struct sps_task *t = prev && prev->scx.flags & scx.task_queued ? task_of(prev) : NULL;
	/* A task of ours that is not runnable has only just been through stopping(). */
	u64 now = prev && !t ? c->since_ns : bpf_ktime_get_ns();
	bool was_idle = c->level == SPS_IDLE, expected = is_asked(c), pulls, again;
	const struct rq *rq = locked_rq(c->id);
	u32 served = c->piece;

	if (!rq)
		return;
	c->rq = (u64)rq;
	c->choice = (struct sps_choice){ .level = SPS_IDLE };
	c->incumbent = (struct sps_incumbent){ .level = SPS_IDLE };
	c->incumbent.yields = c->state == SPS_YIELDING;
	c->state = SPS_RUNNING;
	c->choose_ns = SPS_NEVER;
	if (t) {
		c->incumbent.rescued = c->level == SPS_RESCUE;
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
		stop_serving(c);
	}
	/*
	 * A SCHED_FIFO task is runnable. Older kernels are about to run it, and our choice would
	 * be stuck behind it. Newer ones lend us a moment, for the tasks that are here already.
	 */
	pulls = nr_cpus > 1 && !rq->rt.rt_queued && may_move_tasks(c);
	if (rq->rt.rt_queued && !bpf_core_field_exists(rq->ext_server)) {
		if (expected)
			offer_waiting(c->id);
		return;
	}

	home_refresh(c, now);
	update(c, now);
	if (t)
		describe_incumbent(c, prev, t, now);
	if (t && pulls && send_away(c, prev, t, now))
		c->state = SPS_SENDING;
	else if (!choose(c, pulls, now) && c->incumbent.piece)
		kept(c, SPS_TS);
	if (t && c->choice.piece && served != c->choice.piece && !c->choice.keep &&
	    now < c->turn.began_ns + SPS_SHORT_RUN_NS)
		piece_pass_on(served, c->choice.piece, now - c->turn.began_ns);
	again = may_move_tasks(c) && must_choose_again(c, rq);
	commit(c, now);

	if (t && c->choice.keep) {
		set_slice(prev, turn_ns);
		start_turn(c, prev, t, now);
	}
	/* A higher class may yet take the CPU. If none does, ops.update_idle() says so. */
	if (c->level == SPS_IDLE && !was_idle)
		c->level = SPS_TAKEN;
	if (again)
		preempt(c);
}

#endif /* SPS_BPF_DISPATCH_H */
