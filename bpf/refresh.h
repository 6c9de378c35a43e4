/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a home does for its ledger before each choice: it reads its mailbox, renews the
 * windows whose deadlines have passed, and makes a plan.
 */
#ifndef SPS_BPF_REFRESH_H
#define SPS_BPF_REFRESH_H

#include "home.h"
#include "ordinary.h"

/* Returns whether the loop is runnable. */
__noinline bool home_attach(u32 id, u64 now)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_loop *l;
	struct sps_cpu *c;

	if (!piece_context(piece, &l, &c))
		return false;
	sps_attach(&c->ledger, POOL, &config, id, now);
	piece->attached = true;
	piece->seen_wakes = READ_ONCE(l->nr_wakes);
	smp_mb(); /* as in home_sync() */
	return READ_ONCE(l->nr_runnable);
}

/* The threads of a piece that has nothing more to give go on as ordinary tasks. */
__noinline int home_evict(struct sps_cpu *c __arg_nonnull, u32 id, u64 now)
{
	struct task_struct *p;

	for_each_queued(p, it, piece_queue(id)) {
		struct sps_task *t = task_of(p);

		if (t)
			requeue(c, &it, p, t, ordinary_level(c, p, t, now), now);
	}
	return 0;
}

__noinline int home_deliver(struct sps_cpu *c __arg_nonnull, u32 id, u64 now)
{
	struct sps_piece *piece = piece_at(id);

	if (!piece)
		return 0;
	if (piece->cpu != c->id)
		return home_post(id);

	if (!READ_ONCE(piece->wanted)) {
		if (piece->attached) {
			sps_detach(&c->ledger, POOL, id);
			home_evict(c, id, now);
			/* From here on the agent may reuse it. */
			smp_store_mb(piece->attached, false);
		}
	} else if (!piece->attached) {
		if (home_attach(id, now))
			home_turn(id, now, now);
		/* A job that is under way was released at some time that we missed. */
		piece->window.lead_ns = piece->window.span_ns;
	} else {
		u64 abroad_ns = __sync_lock_test_and_set(&piece->abroad_ns, 0);

		if (abroad_ns)
			sps_charge_abroad(&c->ledger, POOL, id, abroad_ns);
		home_sync(id, now);
		if (piece->window.awake && sps_window_spent(&piece->window))
			home_evict(c, id, now);
	}
	return 0;
}

/* Renews the window @id, whose deadline has passed with the loop still runnable. */
__noinline bool home_carry(u32 id, u64 now)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_report report = {};
	struct sps_loop *l;
	struct sps_cpu *c;

	if (!piece_context(piece, &l, &c))
		return false;
	if (!piece->window.away_ns)
		__sync_fetch_and_add(&l->counters.lost_ns, piece->window.budget_ns);
	if (sps_carry(&c->ledger, POOL, &config, id, now, &report))
		report_job(id, &report);
	return true;
}

__noinline int home_plan(u32 cpu, u64 now)
{
	struct sps_curve *curve = bpf_map_lookup_elem(&sps_curves, &cpu);
	struct sps_cpu *c = cpu_at(cpu);

	if (!c || !curve)
		return 0;
	sps_make_plan(&c->ledger, POOL, &config,
		      &curve->tables[sps_bounded(READ_ONCE(curve->live), 2)], now);
	c->nr_plans++;
	return 0;
}

/* Leaves @c with an empty mailbox and a current plan. Only for ops.dispatch(). */
static __always_inline void home_refresh(struct sps_cpu *c, u64 now)
{
	if (READ_ONCE(c->mailbox) && may_move_tasks(c)) {
		u32 next = __sync_lock_test_and_set(&c->mailbox, 0);

		bpf_repeat(SPS_MAX_WINDOWS) {
			struct sps_piece *piece = piece_at(next);
			u32 id = next;

			if (!piece)
				break;
			next = piece->next_posted;
			smp_store_mb(piece->posted, 0);
			home_deliver(c, id, now);
		}
	}
	if (now >= c->ledger.plan.until_ns) {
		bpf_repeat(SPS_MAX_WINDOWS) {
			u32 id = sps_next_expired(&c->ledger, POOL, now);

			if (!id || !home_carry(id, now))
				break;
		}
		home_plan(c->id, now);
	}
}

#endif /* SPS_BPF_REFRESH_H */
