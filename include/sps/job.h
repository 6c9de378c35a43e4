/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding a program's jobs from nothing but its wake-ups and sleeps.
 *
 * A wake-up in the first three quarters of a period resumes the current job,
 * and a later one releases the next. Three things are learnt on the way, because
 * lazy service would otherwise aim at the wrong moment:
 *
 *  - how far a release may lie behind the program's own phase, from which its
 *    real deadline counts;
 *  - how long a job spends blocked, which is time that it cannot be served in;
 *  - how much it lends to helpers, for which its reservation may have no room.
 *
 * Nothing here is trusted. A wrong guess moves service within a window, and
 * never changes how much of it there is.
 */
#ifndef SPS_JOB_H
#define SPS_JOB_H

#include <sps/tuning.h>

struct sps_job {
	u64 release_ns;
	u64 woke_ns;
	u64 slept_ns;

	u64 late_ns; /* of this release, behind the earliest of recent ones */
	u64 jitter_ns; /* the largest recent error in a gap between releases */
	u32 steady_gaps;

	bool started;
	bool reported;
	bool overran;

	u64 asleep_ns; /* since the release */
	u64 longest_sleep_ns;
	u64 blocked_ns; /* by recent jobs */
	u64 lent_ns; /* since the release */
	u64 most_lent_ns; /* by recent jobs */

	u64 ran_ns; /* these two since the last report */
	u64 guaranteed_ns;
};

/* One job's figures. Those of a job that blocks part-way spill into the next. */
struct sps_report {
	u64 release_ns;
	u64 response_ns;
	u64 ran_ns;
	u64 guaranteed_ns; /* ran_ns less idle allocation and overrun */
	bool missed;
	bool overran;
	bool doubtful; /* where the job began or ended is unknown, and so whether it missed */
};

/* What is left of @ns after one more job, if it is remembered for @memory of them. */
sps_inline u64 sps_fade(u64 ns, u64 memory)
{
	return ns - ns / memory;
}

sps_inline void sps_job_track_phase(struct sps_job *job, u64 gap_ns, u64 period_ns)
{
	u64 expected_ns = (gap_ns + period_ns / 2) / period_ns * period_ns;
	u64 error_ns = sps_sub(gap_ns, expected_ns) + sps_sub(expected_ns, gap_ns);

	job->late_ns = sps_sub(sps_fade(job->late_ns, SPS_PHASE_MEMORY) + gap_ns, expected_ns);
	job->steady_gaps = error_ns < job->jitter_ns / SPS_STEADY_DIV ? job->steady_gaps + 1 : 0;
	job->jitter_ns = sps_max(error_ns, sps_fade(job->jitter_ns, SPS_JITTER_MEMORY));

	if (job->steady_gaps >= SPS_STEADY_GAPS) {
		job->late_ns = 0;
		job->jitter_ns = error_ns;
		job->steady_gaps = 0;
	}
}

sps_inline void sps_job_release(struct sps_job *job, u64 now)
{
	/* Of a period's sleeps, the longest is taken to be the one between jobs. */
	job->blocked_ns = sps_max(job->asleep_ns - job->longest_sleep_ns, job->blocked_ns / 2);
	job->most_lent_ns = sps_max(job->lent_ns, sps_fade(job->most_lent_ns, SPS_WAIT_MEMORY));
	job->lent_ns = 0;
	job->asleep_ns = 0;
	job->longest_sleep_ns = 0;
	job->release_ns = now;
	job->reported = false;
}

/* Returns whether the wake-up released a job. */
sps_outline bool sps_job_wake(struct sps_job *job sps_nonnull, u64 period_ns, u64 now)
{
	u64 gap_ns = sps_sub(now, job->release_ns);
	u64 sleep_ns = sps_sub(now, job->slept_ns);

	job->woke_ns = now;
	if (job->started) {
		job->asleep_ns += sleep_ns;
		job->longest_sleep_ns = sps_max(job->longest_sleep_ns, sleep_ns);
		if (gap_ns < period_ns - period_ns / SPS_EARLY_DIV)
			return false;
		sps_job_track_phase(job, gap_ns, period_ns);
	} else {
		job->started = true;
		job->jitter_ns = period_ns / SPS_JITTER_DIV;
	}
	sps_job_release(job, now);
	return true;
}

/* When the work that is under way began: at the release, or when the job resumed. */
sps_inline u64 sps_job_began(const struct sps_job *job)
{
	return job->reported ? job->woke_ns : job->release_ns;
}

/* The earliest time at which the program may want the current job done. */
sps_inline u64 sps_job_due(const struct sps_job *job, u64 span_ns)
{
	u64 doubt_ns = sps_min(job->late_ns + job->jitter_ns / 2, span_ns / 2);

	return sps_sub(job->release_ns + span_ns, doubt_ns + job->blocked_ns + job->most_lent_ns);
}

sps_inline void sps_job_report(struct sps_job *job, bool missed, u64 now, struct sps_report *report)
{
	report->release_ns = job->release_ns;
	report->response_ns = sps_sub(now, job->release_ns);
	report->ran_ns = job->ran_ns;
	report->guaranteed_ns = job->guaranteed_ns;
	report->missed = missed;
	report->overran = job->overran;
	report->doubtful = false;

	job->ran_ns = 0;
	job->guaranteed_ns = 0;
	job->overran = false;
	job->reported = true;
}

#endif /* SPS_JOB_H */
