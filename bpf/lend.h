/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lending: while a job waits for a task outside its loop, that helper runs in the
 * job's place, on the loop's budget. This is the dissertation's share transfer.
 *
 * A thread that goes to sleep in a wait takes out a loan. The loan is open while the
 * chain of waits from that thread ends in a runnable task, and then counts as one
 * runnable thread, so the window stays awake and the job unfinished. The helper stays
 * in whichever queue it is in. A home that has budget and no thread takes it from there.
 *
 *   the helper                    it runs
 *   may use the home              there, as RT work
 *   is pinned elsewhere           on its own CPU, after that CPU's reservations
 *   is throttled by cpu.max       all the same, and the time counts against its limit
 *   sleeps by itself, or exits    not at all: the loan closes, until it wakes
 */
#ifndef SPS_BPF_LEND_H
#define SPS_BPF_LEND_H

#include "loops.h"
#include "waits.h"

#define loan_at(l, i) (&(l)->loans[sps_bounded(i, SPS_LOANS)])

/*
 * One link of a chain: returns @pid if that task is runnable, else the one that it waits for,
 * or 0. From now on the task tells the loop @id when it sleeps and wakes.
 */
__noinline s32 follow(s32 pid, u32 id)
{
	struct task_struct *p = bpf_task_from_pid(pid);
	struct sps_task *t;
	s32 owner;

	if (!p)
		return 0;
	t = task_of(p);
	owner = pi_owner(p);
	bpf_task_release(p);
	if (!t)
		return 0;
	if (t->member.loop != id)
		t->lender = id;
	/* The waiter for a kernel lock seems to run for a moment: see switch.h. */
	if (owner)
		return owner;
	if (t->asleep)
		return t->helper;
	return t->member.loop != id ? pid : 0;
}

/* The runnable task that @loan, of loop @id, is for. 0 if there is none. */
__noinline s32 loan_helper(const struct sps_loan *loan __arg_nonnull, u32 id, u64 now)
{
	s32 pid = now < loan->until_ns ? READ_ONCE(loan->waiter) : 0;

	for (int link = 0; pid && link < SPS_MAX_CHAIN + 1; link++) {
		s32 next = follow(pid, id);

		if (next == pid)
			return pid;
		pid = next;
	}
	return 0;
}

/* Any CPU may call this. The count goes up before the loan shows as open, so it never dips. */
__noinline int loan_set_open(u32 id, u32 index, bool open, u64 now)
{
	struct sps_loop *l = loop_at(id);
	bool changed;

	if (!l || READ_ONCE(loan_at(l, index)->open) == open)
		return 0;
	changed = open && loop_add(l, now);
	if (__sync_lock_test_and_set(&loan_at(l, index)->open, open))
		changed |= loop_drop(l, now);
	if (changed)
		loop_announce(l, NO_CPU, scx.kick_preempt, now);
	return 0;
}

/* Opens or closes a loan of loop @id as things stand, and returns its helper or 0. */
__noinline s32 loan_review(u32 id, u32 index, u64 now)
{
	struct sps_loop *l = loop_at(id);
	s32 helper;

	if (!l)
		return 0;
	helper = loan_helper(loan_at(l, index), id, now);
	loan_set_open(id, index, helper, now);
	return helper;
}

/* @t, which a loan has led to before, has gone to sleep or woken. */
__noinline int loans_review(struct sps_task *t __arg_nonnull, u64 now)
{
	const struct sps_loop *l = loop_at(t->lender);
	u32 id = t->lender;

	if (!l || !l->pieces[0]) {
		t->lender = 0;
		return 0;
	}
	for (u32 i = 0; i < SPS_LOANS; i++)
		loan_review(id, i, now);
	return 0;
}

/* Takes out a loan for the thread @pid of loop @id, unless others have them all. */
__noinline int loan_take(u32 id, s32 pid, u64 now)
{
	struct sps_loop *l = loop_at(id);

	for (u32 i = 0; l && i < SPS_LOANS; i++) {
		struct sps_loan *loan = loan_at(l, i);
		s32 waiter = READ_ONCE(loan->waiter);

		if ((waiter && (loan->open || now < loan->until_ns)) ||
		    __sync_val_compare_and_swap(&loan->waiter, waiter, pid) != waiter)
			continue;
		loan->until_ns = now + SPS_LOAN_PERIODS * l->period_ns;
		loan_review(id, i, now);
		break;
	}
	return 0;
}

/* The thread @pid of loop @id has woken. Its helper must not go on with what is left. */
__noinline int loan_return(u32 id, s32 pid, u64 now)
{
	struct sps_loop *l = loop_at(id);

	for (u32 i = 0; l && i < SPS_LOANS; i++) {
		struct sps_loan *loan = loan_at(l, i);
		struct sps_cpu *c = cpu_at(loan->cpu);

		if (READ_ONCE(loan->waiter) != pid)
			continue;
		loan_set_open(id, i, false, now);
		__sync_val_compare_and_swap(&loan->waiter, pid, 0);
		if (c && c->lender)
			preempt(c);
	}
	return 0;
}

/* The current task @p, of a loop or a helper of one, goes to sleep. Its loop still counts it. */
static __always_inline void lend_on_sleep(struct task_struct *p, struct sps_task *t, u64 now)
{
	const struct sps_loop *l = loop_at(t->loop ?: t->lender);

	if (l && l->pieces[0] && !(p->flags & PF_EXITING)) {
		t->helper = pi_owner(p) ?: mutex_owner(p);
		/* A thread that only ever waits, beside one that keeps the period, is no job. */
		if (!t->helper &&
		    (!t->loop ||
		     t->sites.rested_ns + SPS_LOAN_PERIODS * l->period_ns >= l->rested_ns))
			t->helper = sps_site_helper(&t->sites, place_of(p));
	}
	if (t->loop && t->helper) {
		t->loan_loop = t->loop;
		loan_take(t->loop, p->pid, now);
	}
	if (t->lender)
		loans_review(t, now);
}

/* Likewise, @p wakes. Its loop does not count it yet. */
static __always_inline void learn_on_wake(struct task_struct *p, struct sps_task *t, u64 now)
{
	u32 id = t->member.loop ?: t->lender;
	struct sps_loop *l = loop_at(id);
	const struct sps_cpu *c = cpu_at(bpf_get_smp_processor_id());
	struct sps_waker outsider = {};
	struct task_struct *waker;
	const struct sps_task *other;
	bool inside, waited;

	if (!c || !l || !l->pieces[0])
		return;
	waker = waking_task();
	other = waker ? task_of(waker) : NULL;
	inside = other && other->member.loop == id;
	if (waker && !inside)
		outsider = (struct sps_waker){ .pid = waker->pid, .on_loan = c->lender };
	waited = sps_site_wake(&t->sites, place_of(p), outsider, l->period_ns, now);
	if (!t->member.loop)
		return;
	if (!waited)
		l->rested_ns = t->sites.rested_ns;
	if (!l->nr_runnable)
		l->place = t->sites.woke_path;
	/* Two threads keep their own times. */
	if (!waited && !inside && !t->loan_loop && l->nr_runnable)
		l->crowded_ns = now;
}

/* @p has woken, and its loop counts it. */
static __always_inline void lend_on_wake(const struct task_struct *p, struct sps_task *t, u64 now)
{
	if (t->loan_loop)
		loan_return(t->loan_loop, p->pid, now);
	t->loan_loop = 0;
	t->helper = 0;
	if (t->lender)
		loans_review(t, now);
}

/* A helper of loop @id has come to wait in a queue. A home that found it running may take it. */
__noinline int offer_to_lender(u32 id)
{
	struct sps_loop *l = loop_at(id);
	const struct sps_piece *piece = l ? piece_at(l->pieces[0]) : NULL;

	for (u32 i = 0; piece && piece->window.away_ns && i < SPS_LOANS; i++) {
		if (loan_at(l, i)->open)
			return kick(piece->cpu, scx.kick_preempt);
	}
	return 0;
}

/* Has @c take or keep the task @pid, on the piece @id. If it cannot, it may ask the task's CPU. */
__noinline bool take_helper(struct sps_cpu *c __arg_nonnull, s32 pid, u32 id, bool at_home)
{
	struct sps_cpu *other = NULL;
	struct task_struct *p;
	bool taken;

	if (pid == c->incumbent.pid) {
		c->choice.keep = true;
		return true;
	}
	p = bpf_task_from_pid(pid);
	if (!p)
		return false;
	taken = may_move_tasks(c) && take_queued(p, c->id);
	if (!taken && at_home && (p->migration_disabled || !may_run_on(p, c->id)))
		other = cpu_at(scx_bpf_task_cpu(p));
	bpf_task_release(p);
	if (other && other != c && other->asked_by != id) {
		other->asked_by = id;
		preempt(other);
	}
	return taken;
}

/* Returns whether @c has taken or kept a helper, to run on the budget of the piece @id. */
__noinline bool lend(struct sps_cpu *c __arg_nonnull, u32 id, u64 now)
{
	const struct sps_piece *piece = piece_at(id);
	struct sps_loop *l = piece ? loop_at(piece->loop) : NULL;

	for (u32 i = 0; l && i < SPS_LOANS; i++) {
		s32 helper = loan_at(l, i)->open ? loan_review(piece->loop, i, now) : 0;

		if (!helper || !lendable_ns(piece) ||
		    !take_helper(c, helper, id, piece->cpu == c->id))
			continue;
		loan_at(l, i)->cpu = c->id;
		c->choice.lender = id;
		return true;
	}
	return false;
}

/* Likewise, for the home that asked @c to run a helper which is pinned there. */
static __always_inline bool lend_abroad(struct sps_cpu *c, u64 now)
{
	u32 id = READ_ONCE(c->asked_by);

	if (!id)
		return false;
	if (lend(c, id, now))
		return true;
	__sync_val_compare_and_swap(&c->asked_by, id, 0);
	return false;
}

/* The helper @pid ran on @cpu for @ns, on the piece @id. Only the home can charge the window. */
__noinline int lend_charge(u32 id, u32 cpu, s32 pid, u64 ns)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_loop *l = piece ? loop_at(piece->loop) : NULL;

	if (!l)
		return 0;
	trace("lend cgroup=%llu pid=%d ran_ns=%llu", l->group, pid, ns);
	__sync_fetch_and_add(&l->counters.lent_ns, ns);
	if (piece->cpu == cpu) {
		piece->window.job.lent_ns += ns;
	} else {
		__sync_fetch_and_add(&piece->abroad_ns, ns);
		home_post(id);
	}
	return 0;
}

#endif /* SPS_BPF_LEND_H */
