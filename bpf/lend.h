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
 *
 * No lock covers a loan. Whoever changes what it depends on, be it a claim, a task's sleep or
 * its lenders, goes through a barrier and then reviews it. So of two who do that at once, at
 * least one sees what both did. One who has opened or closed it looks again, in case the
 * other's verdict was the newer.
 */
#ifndef SPS_BPF_LEND_H
#define SPS_BPF_LEND_H

#include "loops.h"
#include "waits.h"

#define loan_at(l, i) (&(l)->loans[sps_bounded(i, SPS_LOANS)])

#define claimant(claim) ((s32)((claim) % PID_MAX_LIMIT))
#define latest_lender(t) ((u16)(t)->lenders)
/* NOLINTBEGIN(bugprone-macro-parentheses): @rest is a name to declare */
#define for_each_lender(rest, t) \
	for (u64 rest = READ_ONCE((t)->lenders); rest && sps_may_loop(); rest >>= 16)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Has @t tell the loop @id when it sleeps and wakes, or if not @tells, no longer. */
__noinline int set_lender(struct sps_task *t __arg_nonnull, u32 id, bool tells)
{
	while (sps_may_loop()) {
		u64 old = READ_ONCE(t->lenders), others = 0;

		if (tells && (u16)old == id)
			break;
		for (int shift = 48; shift >= 0; shift -= 16) {
			u16 other = old >> shift;

			if (other != id)
				others = others << 16 | other;
		}
		if (__sync_val_compare_and_swap(&t->lenders, old,
						tells ? others << 16 | id : others) == old)
			break;
	}
	return 0;
}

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
		set_lender(t, id, true);
	/* The waiter for a kernel lock seems to run for a moment: see switch.h. */
	if (owner)
		return owner;
	if (READ_ONCE(t->asleep))
		return READ_ONCE(t->helper);
	return t->member.loop != id ? pid : 0;
}

/* The runnable task that @loan, of loop @id, is for. 0 if there is none. */
__noinline s32 loan_helper(const struct sps_loan *loan __arg_nonnull, u32 id, u64 now)
{
	u64 claim = READ_ONCE(loan->claim);
	s32 pid = now < claim ? claimant(claim) : 0;

	for (int link = 0; pid && link < SPS_MAX_CHAIN + 1; link++) {
		s32 next = follow(pid, id);

		if (next == pid)
			return pid;
		pid = next;
	}
	return 0;
}

/* The count goes up before the loan shows as open, so it never dips. */
__noinline int loan_set_open(u32 id, u32 index, bool open, u64 now)
{
	struct sps_loop *l = loop_at(id);
	bool changed;

	if (!l)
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

	while (l && sps_may_loop()) {
		s32 helper = loan_helper(loan_at(l, index), id, now);

		if (!READ_ONCE(loan_at(l, index)->open) == !helper)
			return helper;
		loan_set_open(id, index, helper, now);
	}
	return 0;
}

/* @t, which loans have led to before, has gone to sleep or woken. */
__noinline int loans_review(struct sps_task *t __arg_nonnull, u64 now)
{
	smp_mb(); /* after t->helper */
	for_each_lender(rest, t) {
		const struct sps_loop *l = loop_at((u16)rest);

		if (!l || !l->pieces[0])
			set_lender(t, (u16)rest, false);
		for (u32 i = 0; i < SPS_LOANS; i++)
			loan_review((u16)rest, i, now);
	}
	return 0;
}

/* Takes out a loan for the thread @pid of loop @id, unless others have them all. */
__noinline int loan_take(u32 id, s32 pid, u64 now)
{
	struct sps_loop *l = loop_at(id);

	for (u32 i = 0; l && i < SPS_LOANS; i++) {
		u64 until_ns = (now + SPS_LOAN_PERIODS * l->period_ns) | (PID_MAX_LIMIT - 1);
		u64 old = READ_ONCE(loan_at(l, i)->claim);

		if (now < old || __sync_val_compare_and_swap(&loan_at(l, i)->claim, old,
							     until_ns + 1 + pid) != old)
			continue;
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
		u64 claim = READ_ONCE(loan->claim);

		if (claimant(claim) != pid ||
		    __sync_val_compare_and_swap(&loan->claim, claim, 0) != claim)
			continue;
		loan_review(id, i, now);
		if (c && c->lender)
			preempt(c);
	}
	return 0;
}

/* The current task @p, of a loop or a helper of one, goes to sleep. Its loop still counts it. */
static __always_inline void lend_on_sleep(struct task_struct *p, struct sps_task *t, u64 now)
{
	const struct sps_loop *l = loop_at(t->loop ?: latest_lender(t));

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
	if (t->lenders)
		loans_review(t, now);
}

/* Likewise, @p wakes. Its loop does not count it yet. */
static __always_inline void learn_on_wake(struct task_struct *p, struct sps_task *t, u64 now)
{
	u32 id = t->member.loop ?: latest_lender(t);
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
	/* A helper is called once a period, so its own waits end on the beat too. */
	waited = sps_site_wake(&t->sites, place_of(p), outsider, t->member.loop ? l->period_ns : 0,
			       now);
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
	if (t->lenders)
		loans_review(t, now);
}

/* The helper @t has come to wait in a queue. A home that found it running may take it. */
__noinline int offer_to_lenders(const struct sps_task *t __arg_nonnull)
{
	for_each_lender(rest, t) {
		struct sps_loop *l = loop_at((u16)rest);
		const struct sps_piece *piece = l ? piece_at(l->pieces[0]) : NULL;
		u32 open = 0;

		for (u32 i = 0; piece && i < SPS_LOANS; i++)
			open |= loan_at(l, i)->open;
		if (open && piece->window.away_ns)
			kick(piece->cpu, scx.kick_preempt);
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
