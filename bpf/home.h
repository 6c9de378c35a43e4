/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeping a home CPU's ledger true.
 *
 * The ledger has no lock of its own: it belongs to whoever holds that CPU's
 * run-queue lock. Anyone else posts the piece to the CPU's mailbox and kicks it.
 * A post carries no data. The home compares the window with the loop's counters
 * and the agent's wishes, so posts may be merged, repeated or late.
 *
 * A poster writes its news and then exchanges piece->posted. The home exchanges it back
 * and then reads. So either it sees the news, or the piece is posted again.
 */
#ifndef SPS_BPF_HOME_H
#define SPS_BPF_HOME_H

#include "events.h"
#include <sps/release.h>

/* The mailbox is a stack that is only ever emptied whole, so it has no ABA problem. */
__noinline int home_post(u32 id)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_cpu *c;

	if (!piece)
		return 0;
	c = cpu_at(piece->cpu);
	if (!c || __sync_lock_test_and_set(&piece->posted, 1))
		return 0;
	while (sps_may_loop()) {
		u32 top = READ_ONCE(c->mailbox);

		piece->next_posted = top;
		if (__sync_val_compare_and_swap(&c->mailbox, top, id) == top)
			return 0;
	}
	smp_store_mb(piece->posted, 0);
	return 0;
}

/* Enters a wake-up at @at_ns if the window @id is asleep, and else a completion. */
__noinline int home_turn(u32 id, u64 at_ns, u64 now)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_report report = {};
	struct sps_loop *l;
	struct sps_cpu *c;

	if (!piece_context(piece, &l, &c))
		return 0;
	at_ns = sps_min(at_ns, now);
	if (piece->window.awake) {
		if (sps_job_lapse(&piece->window.job, at_ns, &report))
			report_job(id, &report);
		if (sps_complete(&c->ledger, POOL, id, at_ns, &report))
			report_job(id, &report);
	} else if (sps_wake(&c->ledger, POOL, &config, id, l->place, at_ns, now)) {
		trace("release cgroup=%llu cpu=%u", l->group, c->id);
	}
	return 0;
}

/* Enters the loop's wake-ups and sleeps since the last call. Needs the home's run-queue lock. */
__noinline int home_sync(u32 id, u64 now)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_loop *l;
	struct sps_cpu *c;
	bool runnable;
	u32 wakes;

	if (!piece_context(piece, &l, &c))
		return 0;
	wakes = READ_ONCE(l->nr_wakes);
	smp_mb(); /* pairs with loop_add() */
	runnable = READ_ONCE(l->nr_runnable);
	smp_mb(); /* pairs with loop_drop() */
	if (wakes != piece->seen_wakes) {
		piece->seen_wakes = wakes;
		if (piece->window.awake)
			home_turn(id, sps_min(l->slept_ns, l->woke_ns), now);
		home_turn(id, l->woke_ns, now);
	}
	if (piece->window.awake && !runnable)
		home_turn(id, l->slept_ns, now);
	return 0;
}

#endif /* SPS_BPF_HOME_H */
