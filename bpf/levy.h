/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Making room beside a group that never sleeps.
 *
 * Interrupts, switches and higher classes can eat all that is not reserved, and a
 * window of a few milliseconds leaves hardly any. Since the next window opens at
 * once, the guard then never lets go, and nothing else runs. So a group that stays
 * runnable on such a CPU gives up a twentieth of its budgets, and more if that does
 * not help, in lumps that are long enough to be of use. No other promise pays.
 */
#ifndef SPS_BPF_LEVY_H
#define SPS_BPF_LEVY_H

#include "state.h"
#include <sps/ledger.h>

#define LEVY_REVIEW_NS (50 * SPS_MSEC)
/* Ordinary work that got this much between two reviews needs no levy. */
#define LEVY_ENOUGH_NS (250 * SPS_USEC)

/* All the time so far that @c has left to ordinary work. */
static __always_inline u64 unreserved_ns(const struct sps_cpu *c)
{
	return c->level_ns[SPS_RELIEF] + c->level_ns[SPS_TS] + c->level_ns[SPS_BATCH] +
	       c->level_ns[SPS_IDLE];
}

/* Sets the levy on @w up to the next review, by what others have had of @c since the last. */
static __always_inline void levy_review(struct sps_cpu *c, const struct sps_window *w,
					struct sps_levy *levy, u64 now)
{
	u64 budgets_ns = sps_scale(sps_max(w->span_ns, LEVY_REVIEW_NS), w->util);
	u64 had_ns = sps_sub(unreserved_ns(c), levy->base_ns);

	if (w->carried <= SPS_CATCH_UP_WINDOWS || had_ns >= levy->size_ns + LEVY_ENOUGH_NS)
		levy->size_ns = 0;
	else if (had_ns < LEVY_ENOUGH_NS)
		levy->size_ns = sps_min(levy->size_ns + budgets_ns / 20, budgets_ns / 2);
	levy->due_ns = levy->size_ns;
	levy->base_ns = unreserved_ns(c);
	levy->review_ns = now + LEVY_REVIEW_NS;
	/* Batch work is owed all of it by now, and would leave TS tasks nothing. */
	if (levy->due_ns && sps_floor_due(&c->batch_floor))
		c->batch_floor.owed_ns = SPS_FLOOR_DUE_NS;
}

/* For the piece @id, whose window has been renewed @late_ns after its deadline. */
__noinline int levy_collect(u32 id, u64 late_ns, u64 now)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_window *w;
	struct sps_group *g;
	struct sps_cpu *c;
	u64 paid_ns;

	if (!piece_context(piece, &g, &c))
		return 0;
	w = &piece->window;
	/* That is what a switch costs here, and a gap is of use only beyond two of them. */
	piece->levy.base_ns += 2 * sps_min(late_ns, config.margin_ns);
	if (w->carried <= SPS_CATCH_UP_WINDOWS || now >= piece->levy.review_ns)
		levy_review(c, w, &piece->levy, now);

	paid_ns = sps_min(piece->levy.due_ns, w->budget_ns);
	if (!paid_ns)
		return 0;
	piece->levy.due_ns -= paid_ns;
	w->budget_ns -= paid_ns;
	sps_relist(&c->ledger, POOL, id, now);
	sps_plan_void(&c->ledger);
	return 0;
}

#endif /* SPS_BPF_LEVY_H */
