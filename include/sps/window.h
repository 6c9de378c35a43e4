/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A window: one reservation's release, deadline and budget on one CPU.
 *
 *   state    event                      result
 *   asleep   wakes from earliest() on   a fresh window
 *   asleep   wakes before that          the old deadline and budget go on
 *   awake    its last thread sleeps     asleep
 *   awake    its deadline passes        a fresh window
 *
 * earliest() is the constant-bandwidth rule. It keeps the guaranteed time
 * within u, however the loop wakes. What the loop leaves of u is saved for its
 * overruns, so those keep within u too.
 *
 * A long period is served as a series of short windows. Example: 3 s in every 10
 * are 50 windows with 60 ms in 200, and nobody waits for the whole 3 s.
 */
#ifndef SPS_WINDOW_H
#define SPS_WINDOW_H

#include <sps/job.h>

#define SPS_LANES 4

enum sps_standing {
	SPS_READY, /* awake, with budget */
	SPS_OVERRUNNING, /* awake, with overrun priority */
	SPS_SPENT, /* awake, with neither */
	SPS_ASLEEP,
	SPS_NR_STANDINGS,
};

/* Ids of windows, which start at 1. */
struct sps_link {
	u16 next;
	u16 prev;
};

struct sps_window {
	/* Its place in the ledger */
	u64 key_ns;
	struct sps_link links[SPS_LANES];
	enum sps_standing standing;
	u32 util;
	bool listed;
	bool awake;
	bool eager; /* always served at once */
	u32 carried; /* deadlines passed since the last sleep */

	u64 deadline_ns;
	u64 budget_ns;
	u64 overrun_ns;
	u64 overrun_cap_ns; /* up to which it has overrun priority */
	u64 savings_ns; /* as they stood at the release */
	u64 debt_ns; /* what it got by a late choice, and the next budget repays */
	u64 lead_ns; /* how long before the deadline the guard aims to finish */
	u64 pace; /* the least share that it needs while awake, or 0 */
	u64 away_ns; /* since when its threads run on other CPUs, or 0 */

	u64 span_ns; /* from release to deadline: the job's span, or an equal part of it */
	u64 reservation_ns; /* for that */

	struct sps_job job;
};

/* Sets up @w, which must be zeroed. 0 < @reservation_ns <= @span_ns <= @period_ns. */
sps_inline void sps_window_init(struct sps_window *w, u64 period_ns, u64 span_ns,
				u64 reservation_ns)
{
	u64 parts = (span_ns + SPS_LONGEST_WINDOW_NS - 1) / SPS_LONGEST_WINDOW_NS;

	w->job.period_ns = period_ns;
	w->job.span_ns = span_ns;
	w->span_ns = span_ns / parts;
	w->reservation_ns = sps_min((reservation_ns + parts - 1) / parts, w->span_ns);
	w->util = (u32)sps_ratio(w->reservation_ns, w->span_ns);
	w->overrun_cap_ns = w->reservation_ns;
	w->savings_ns = SPS_SAVED_WINDOWS / 2 * w->reservation_ns;
}

/* What all the windows of one job hold. */
sps_inline u64 sps_job_reservation(const struct sps_window *w)
{
	return w->job.span_ns / w->span_ns * w->reservation_ns;
}

/* From when a fresh window may open. */
sps_inline u64 sps_window_earliest(const struct sps_window *w)
{
	return sps_sub(w->deadline_ns, sps_unscale(w->budget_ns, w->util));
}

/* Whether neither budget nor overrun priority is left. */
sps_inline bool sps_window_spent(const struct sps_window *w)
{
	return !w->budget_ns && w->overrun_ns >= w->overrun_cap_ns;
}

sps_inline enum sps_standing sps_window_standing(const struct sps_window *w)
{
	if (!w->awake)
		return SPS_ASLEEP;
	if (w->budget_ns)
		return SPS_READY;
	return sps_window_spent(w) ? SPS_SPENT : SPS_OVERRUNNING;
}

sps_inline void sps_window_open(struct sps_window *w, u64 release_ns)
{
	u64 rest_ns = sps_sub(release_ns, sps_window_earliest(w));
	u64 unused_ns = sps_scale(sps_min(rest_ns, SPS_SAVED_WINDOWS * w->span_ns), w->util);

	w->savings_ns = sps_min(sps_sub(w->savings_ns + unused_ns, w->overrun_ns),
				SPS_SAVED_WINDOWS * w->reservation_ns);
	w->overrun_cap_ns = sps_min(w->savings_ns, w->reservation_ns);
	w->deadline_ns = release_ns + w->span_ns;
	w->budget_ns = sps_sub(w->reservation_ns, w->debt_ns);
	w->debt_ns = sps_sub(w->debt_ns, w->reservation_ns);
	w->overrun_ns = 0;
	w->away_ns = 0;
}

/*
 * Decides how much sooner than its deadline @w is served. A job that blocks
 * for long has no moment to aim at, since any wake-up may be its last. It gets
 * a pace at which R fits into the time that it is awake.
 */
sps_inline void sps_window_aim(struct sps_window *w)
{
	const struct sps_job *job = &w->job;

	w->lead_ns = 0;
	w->pace = 0;
	if (w->eager || (w->carried && w->carried <= SPS_CATCH_UP_WINDOWS)) {
		w->lead_ns = w->span_ns;
	} else if (sps_job_blocks(job)) {
		u64 awake_ns =
			sps_sub(job->span_ns, job->blocked_ns + job->span_ns / SPS_BLOCKED_DIV);
		u64 work_ns = sps_job_reservation(w);

		w->pace = sps_ratio(work_ns, sps_max(awake_ns, work_ns));
	} else if (!w->carried) {
		w->lead_ns = sps_min(sps_sub(w->deadline_ns, sps_job_due(job)), w->span_ns);
		/* A job with further windows to come has not overrun, and need delay nobody. */
		if (w->deadline_ns + w->span_ns <= job->release_ns + job->span_ns)
			w->overrun_cap_ns = 0;
	}
}

/*
 * Ends the fresh window @w at @deadline_ns, if that lies within it, with budget
 * and overrun priority in proportion. Its claim on the CPU stays u.
 */
sps_inline void sps_window_shorten(struct sps_window *w, u64 deadline_ns)
{
	u64 cut_ns = sps_sub(w->deadline_ns, deadline_ns);

	if (!cut_ns || cut_ns >= w->span_ns)
		return;
	w->deadline_ns = deadline_ns;
	w->budget_ns = sps_sub(w->budget_ns, sps_scale(cut_ns, w->util));
	w->overrun_cap_ns = sps_min(w->overrun_cap_ns, w->budget_ns);
}

/*
 * Opens a window for a wake-up at @release_ns. If that resumes a job which blocks,
 * the window ends when the job is due, or the rest of it would wait behind others.
 */
sps_inline void sps_window_reopen(struct sps_window *w, u64 release_ns)
{
	sps_window_open(w, release_ns);
	if (w->job.paused && sps_job_blocks(&w->job))
		sps_window_shorten(w, w->job.release_ns + w->job.span_ns);
}

/*
 * Opens the next window at @release_ns. Returns whether a job missed, and fills
 * @report if so. A run that began inside the old window gets a short one, up to
 * its own deadline: that brings the windows back into the program's phase.
 */
sps_outline bool sps_window_carry(struct sps_window *w sps_nonnull, u64 release_ns,
				  struct sps_report *report sps_nonnull)
{
	struct sps_job *job = &w->job;
	bool missed = sps_job_lapse(job, release_ns, report);

	w->carried += missed;
	sps_window_open(w, release_ns);
	sps_window_shorten(w, sps_job_began(job) + job->span_ns);
	sps_window_aim(w);
	return missed;
}

#endif /* SPS_WINDOW_H */
