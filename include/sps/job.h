/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding a program's jobs from nothing but its wake-ups and sleeps.
 *
 * A wake-up in the first three quarters of a period resumes the current job, and
 * a later one releases the next. There are two exceptions.
 *
 * A job that waits is resumed however late. It takes two of three signs: the job has
 * done less than any recent one, the wake-up is off the beat, or the thread slept
 * somewhere else than between jobs. Example: a 20 ms loop wakes on time, waits 19 ms for
 * a device, and then works for 4. That is one late job, and not two that are on time.
 *
 * A wake-up that only polls is no release. Example: a 40 ms loop looks at the clock
 * every 10 ms. The release moves on from poll to poll, until one starts the work.
 *
 * Three things are learnt on the way, because lazy service would otherwise aim at the
 * wrong moment:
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

/* The program's phase, as it seemed at one release. */
struct sps_beat {
	u64 at_ns;
	u64 late_ns; /* behind the earliest of recent ones */
	u64 jitter_ns; /* the largest recent error in a gap between releases */
	u32 steady_gaps;
	u32 place; /* where the loop slept before it */
	bool sure; /* the release came when it was expected */
};

struct sps_job {
	u64 period_ns;
	u64 span_ns; /* from release to deadline */

	u64 release_ns;
	u64 woke_ns;
	u64 slept_ns;
	struct sps_beat beat;
	struct sps_beat last_beat; /* of the job before */

	bool started;
	bool counted; /* it has been reported, and a further report amends that */
	bool paused; /* it has slept since its release */
	bool waited; /* the run that is under way is surely its own */
	bool may_poll; /* that run began where releases do */
	bool polled; /* the last run did next to nothing, and began there */
	bool missed;
	bool overran;
	bool doubtful;

	u64 ran_ns; /* these four since the release */
	u64 guaranteed_ns;
	u64 lent_ns;
	u64 asleep_ns;
	u64 ran_before_ns; /* until the last wake-up */
	u64 sleep_ns; /* the last one, through any polls */
	u64 longest_sleep_ns;

	u64 usual_ns; /* these four of recent jobs */
	u64 least_ns;
	u64 blocked_ns;
	u64 most_lent_ns;
};

/* One job's figures so far. */
struct sps_report {
	u64 release_ns;
	u64 response_ns;
	u64 ran_ns;
	u64 guaranteed_ns; /* ran_ns less idle allocation and overrun */
	u32 new_jobs; /* what this adds to the counts: no job if it amends the last report */
	u32 new_misses;
	bool missed;
	bool overran;
	bool doubtful; /* where the job began or ended is unknown, and so whether it missed */
	bool cut; /* the next release came first, and the next report has the rest of its time */
};

/* What is left of @ns after one more job, if it is remembered for @memory of them. */
sps_inline u64 sps_fade(u64 ns, u64 memory)
{
	return ns - ns / memory;
}

/* The whole number of periods that is nearest to @gap_ns. */
sps_inline u64 sps_whole_periods(u64 gap_ns, u64 period_ns)
{
	return (gap_ns + period_ns / 2) / period_ns * period_ns;
}

/* How far @now is from any release that follows @beat. */
sps_outline u64 sps_beat_error(const struct sps_beat *beat sps_nonnull, u64 period_ns, u64 now)
{
	u64 gap_ns = sps_sub(now, beat->at_ns);
	u64 expected_ns = sps_whole_periods(gap_ns, period_ns);

	return sps_sub(gap_ns, expected_ns) + sps_sub(expected_ns, gap_ns);
}

sps_inline u64 sps_beat_tolerance(const struct sps_beat *beat, u64 period_ns)
{
	return 2 * beat->jitter_ns + period_ns / SPS_BEAT_DIV;
}

/* Takes @beat on to a release at @now, after a sleep at @place. */
sps_outline int sps_beat_follow(struct sps_beat *beat sps_nonnull, u64 period_ns, u64 now,
				u32 place)
{
	u64 gap_ns = sps_sub(now, beat->at_ns);
	u64 error_ns = sps_beat_error(beat, period_ns, now);

	beat->sure = error_ns <= sps_beat_tolerance(beat, period_ns);
	beat->late_ns = sps_sub(sps_fade(beat->late_ns, SPS_PHASE_MEMORY) + gap_ns,
				sps_whole_periods(gap_ns, period_ns));
	beat->steady_gaps = error_ns < beat->jitter_ns / SPS_STEADY_DIV ? beat->steady_gaps + 1 : 0;
	beat->jitter_ns = sps_max(error_ns, sps_fade(beat->jitter_ns, SPS_JITTER_MEMORY));
	if (beat->steady_gaps >= SPS_STEADY_GAPS) {
		beat->late_ns = 0;
		beat->jitter_ns = error_ns;
		beat->steady_gaps = 0;
	}
	beat->at_ns = now;
	beat->place = place;
	return 0;
}

sps_inline bool sps_job_is_slight(const struct sps_job *job, u64 ran_ns)
{
	return ran_ns < job->usual_ns / SPS_POLL_DIV;
}

/* Whether recent jobs spent long asleep part-way. */
sps_inline bool sps_job_blocks(const struct sps_job *job)
{
	return job->blocked_ns > job->span_ns / SPS_BLOCKED_DIV;
}

sps_inline void sps_job_begin(struct sps_job *job, u64 release_ns)
{
	job->release_ns = release_ns;
	job->asleep_ns = 0;
	job->longest_sleep_ns = 0;
	job->paused = false;
}

/* Learns from the job that is over, and begins the next. */
sps_outline int sps_job_release(struct sps_job *job sps_nonnull, u64 release_ns)
{
	/* Of a period's sleeps, the longest is taken to be the one between jobs. */
	job->blocked_ns =
		sps_max(sps_sub(job->asleep_ns, job->longest_sleep_ns), job->blocked_ns / 2);
	job->most_lent_ns = sps_max(job->lent_ns, sps_fade(job->most_lent_ns, SPS_WAIT_MEMORY));
	if (!job->missed) {
		job->usual_ns =
			sps_fade(job->usual_ns, SPS_SIZE_MEMORY) + job->ran_ns / SPS_SIZE_MEMORY;
		job->least_ns =
			sps_min(job->ran_ns, job->least_ns + job->usual_ns / SPS_SIZE_MEMORY);
	}
	job->ran_ns = 0;
	job->guaranteed_ns = 0;
	job->lent_ns = 0;
	job->counted = false;
	job->missed = false;
	job->overran = false;
	job->doubtful = false;
	sps_job_begin(job, release_ns);
	return 0;
}

/* Whether a wake-up at @now, from @place, ends a wait of the current job. */
sps_outline bool sps_job_was_waiting(const struct sps_job *job sps_nonnull, u64 now, u32 place)
{
	const struct sps_beat *beat = &job->beat;
	u64 period_ns = job->period_ns;
	u32 signs = job->ran_ns < job->least_ns - job->least_ns / SPS_EARLY_DIV;

	if (!beat->sure || now > job->release_ns + SPS_LOAN_PERIODS * period_ns)
		return false;
	signs += sps_beat_error(beat, period_ns, now) > sps_beat_tolerance(beat, period_ns);
	signs += place != beat->place;
	return signs >= 2;
}

/* The loop wakes from a sleep at @place. Returns whether that released a job. */
sps_outline bool sps_job_wake(struct sps_job *job sps_nonnull, u64 now, u32 place)
{
	u64 period_ns = job->period_ns, sleep_ns = sps_sub(now, job->slept_ns);
	bool due = now >= job->release_ns + period_ns - period_ns / SPS_EARLY_DIV;

	job->woke_ns = now;
	job->waited = sps_job_was_waiting(job, now, place);
	job->may_poll = place == job->beat.place;
	job->sleep_ns = sleep_ns + (job->polled && !job->waited ? job->sleep_ns : 0);
	job->asleep_ns += sleep_ns;
	job->longest_sleep_ns = sps_max(job->longest_sleep_ns, job->sleep_ns);

	if (!job->started) {
		job->started = true;
		job->beat.at_ns = now;
		job->beat.jitter_ns = period_ns / SPS_JITTER_DIV;
		sps_job_begin(job, now);
	} else if (due && !job->waited) {
		sps_job_release(job, now);
		job->last_beat = job->beat;
		sps_beat_follow(&job->beat, period_ns, now, place);
	} else if (!job->waited && job->polled && sps_job_is_slight(job, job->ran_ns)) {
		sps_job_begin(job, now);
		job->beat = job->last_beat;
		sps_beat_follow(&job->beat, period_ns, now, place);
		/* This may be one more poll, and then the sleep after it is no wait. */
		job->beat.sure = false;
	}
	job->ran_before_ns = job->ran_ns;
	return !job->counted;
}

/* When the work that is under way began. A run that may be a job of its own counts for itself. */
sps_inline u64 sps_job_began(const struct sps_job *job)
{
	return job->paused && !job->waited ? job->woke_ns : job->release_ns;
}

/* The earliest time at which the program may want the current job done. */
sps_inline u64 sps_job_due(const struct sps_job *job)
{
	u64 doubt_ns = sps_min(job->beat.late_ns + job->beat.jitter_ns / 2, job->span_ns / 2);

	return sps_sub(job->release_ns + job->span_ns,
		       doubt_ns + job->blocked_ns + job->most_lent_ns);
}

sps_outline int sps_job_report(struct sps_job *job sps_nonnull, bool late, u64 now,
			       struct sps_report *report sps_nonnull)
{
	report->release_ns = job->release_ns;
	report->response_ns = sps_sub(now, job->release_ns);
	report->ran_ns = job->ran_ns;
	report->guaranteed_ns = job->guaranteed_ns;
	report->new_jobs = !job->counted;
	report->new_misses = late && !job->missed;
	report->overran = job->overran;
	report->doubtful = job->doubtful && !late;
	report->cut = false;
	job->counted = true;
	job->missed |= late;
	report->missed = job->missed;
	return 0;
}

/*
 * The loop is still runnable at @now. Returns whether that is a miss, and fills @report if so.
 * A run that was not surely the job's own is taken for the next one, at a new phase.
 */
sps_outline bool sps_job_lapse(struct sps_job *job sps_nonnull, u64 now,
			       struct sps_report *report sps_nonnull)
{
	u64 periods;

	if (now < job->release_ns + job->span_ns)
		return false;
	if (job->paused && !job->waited) {
		u64 ran_ns = sps_sub(job->ran_ns, job->ran_before_ns);
		bool blocks = sps_job_blocks(job);

		job->ran_ns -= ran_ns;
		sps_job_release(job, job->woke_ns);
		sps_beat_follow(&job->beat, job->period_ns, job->woke_ns, job->beat.place);
		job->ran_ns = ran_ns;
		job->doubtful = blocks;
		if (now < job->release_ns + job->span_ns)
			return false;
	}
	periods = (now - job->release_ns) / job->period_ns;
	if (job->missed && !periods)
		return false;
	sps_job_report(job, true, now, report);
	job->beat.sure = false;
	if (periods) {
		report->cut = true;
		report->new_jobs += (u32)periods - 1;
		report->new_misses += (u32)periods - 1;
		sps_job_release(job, job->release_ns + periods * job->period_ns);
	}
	return true;
}

/* The loop's last thread sleeps at @now. Returns whether @report was filled. */
sps_outline bool sps_job_sleep(struct sps_job *job sps_nonnull, u64 now,
			       struct sps_report *report sps_nonnull)
{
	bool news;

	job->polled = job->may_poll && job->woke_ns >= job->release_ns &&
		      sps_job_is_slight(job, sps_sub(job->ran_ns, job->ran_before_ns));
	news = !job->counted || !job->polled;
	if (news)
		sps_job_report(job, now > job->release_ns + job->span_ns, now, report);
	job->slept_ns = now;
	job->paused = true;
	return news;
}

#endif /* SPS_JOB_H */
