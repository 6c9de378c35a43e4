/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Noticing, at next to no cost, that an untagged thread may be a loop. The agent then takes a
 * closer look at its program.
 *
 * A beat is a wake-up that leads to real work. A thread is nominated in any of three cases:
 *
 *   steady    its beats keep a rhythm, and it uses more than any fair share is sure to give
 *   stalled   a timer woke it, it has fallen behind since, and it has shown no lack of rhythm
 *   starved   it keeps time, and a thread of its process that has fallen behind keeps waking it
 *
 * The last two are for a program that starts on a busy machine. A simple loop sleeps a few times on
 * its credit, and then never again. A player's decoder never waits for a timer, but feeds a thread
 * that does. A compiler does neither, and a poll does no real work.
 */
#ifndef SPS_SCOUT_H
#define SPS_SCOUT_H

#include <sps/tuning.h>

/* A loop below this part of a CPU keeps its credit beside dozens of hogs, and so goes first. */
#define SPS_LIGHT_DIV 32
/* Slower than this is a blinking cursor, and no frame rate. */
#define SPS_SLOWEST_BEAT_NS (250 * SPS_MSEC)
/* An even gap counts two and an uneven one minus one, so this is six in a row. */
#define SPS_SURE_RHYTHM 12
/* So many wake-ups within a second are no accident. */
#define SPS_SURE_FEEDS 3
/* After a nomination in vain a thread waits 4 s, then 16 s, up to 4 s to the power of this. */
#define SPS_STEADY_BACKOFFS 1
#define SPS_STALLED_BACKOFFS 4

enum sps_woken {
	SPS_BY_TASK,
	SPS_BY_TIMER, /* or by a device other than a disk */
	SPS_BY_LATE_SIBLING,
};

struct sps_scout {
	u64 woke_ns;
	u64 total_ns; /* the thread's work until then */
	u64 usual_ns; /* the longest of its recent runs */
	u64 beat_ns;
	u64 beat_total_ns;
	u64 gaps_ns[2]; /* between its last three beats */
	u64 nominated_ns;
	u64 fed_ns; /* when its feeds began to be counted */
	u32 feeds;
	s32 rhythm;
	u32 in_vain; /* nominations since it was last in a loop */
	bool by_timer; /* of its last wake-up */
};

sps_inline bool sps_gaps_alike(u64 a_ns, u64 b_ns)
{
	return sps_max(a_ns, b_ns) - sps_min(a_ns, b_ns) <= a_ns / SPS_JITTER_DIV;
}

sps_inline void sps_scout_beat(struct sps_scout *s)
{
	u64 gap_ns = s->woke_ns - s->beat_ns;

	if (gap_ns > SPS_SLOWEST_BEAT_NS || s->total_ns - s->beat_total_ns < gap_ns / SPS_LIGHT_DIV)
		s->rhythm = s->rhythm < 0 ? s->rhythm + 1 : s->rhythm >> 1;
	else if (sps_gaps_alike(gap_ns, s->gaps_ns[0]) || sps_gaps_alike(gap_ns, s->gaps_ns[1]))
		s->rhythm += s->rhythm < SPS_SURE_RHYTHM ? 2 : 0;
	else
		s->rhythm -= s->rhythm > -SPS_SURE_RHYTHM;
	s->gaps_ns[1] = s->gaps_ns[0];
	s->gaps_ns[0] = gap_ns;
	s->beat_ns = s->woke_ns;
	s->beat_total_ns = s->total_ns;
}

sps_inline bool sps_scout_nominate(struct sps_scout *s, u32 backoffs, u64 now)
{
	if (s->in_vain && now < s->nominated_ns + (SPS_SEC << 2 * sps_min(s->in_vain, backoffs)))
		return false;
	s->nominated_ns = now;
	s->in_vain++;
	return true;
}

/* The thread wakes, with @total_ns of work behind it. Returns whether to nominate it. */
sps_outline bool sps_scout_wake(struct sps_scout *s sps_nonnull, u64 total_ns, enum sps_woken waker,
				u64 now)
{
	bool fed = s->by_timer && waker == SPS_BY_LATE_SIBLING;
	u64 ran_ns = sps_min(total_ns - s->total_ns, SPS_BATCH_NS);

	s->usual_ns = sps_max(ran_ns, s->usual_ns - s->usual_ns / SPS_JITTER_MEMORY);
	if (ran_ns >= s->usual_ns / 4)
		sps_scout_beat(s);
	s->woke_ns = now;
	s->total_ns = total_ns;
	s->by_timer = waker == SPS_BY_TIMER;
	if (fed && now > s->fed_ns + SPS_SEC) {
		s->fed_ns = now;
		s->feeds = 0;
	}
	if (fed && ++s->feeds >= SPS_SURE_FEEDS)
		return sps_scout_nominate(s, SPS_STALLED_BACKOFFS, now);
	return s->rhythm >= SPS_SURE_RHYTHM && sps_scout_nominate(s, SPS_STEADY_BACKOFFS, now);
}

/* Whether it has slept lately, and has waited long for a CPU since. */
sps_inline bool sps_scout_is_late(const struct sps_scout *s, u64 total_ns, u64 now)
{
	u64 awake_ns = sps_sub(now, s->woke_ns);

	return awake_ns < SPS_SEC && awake_ns > total_ns - s->total_ns + SPS_BATCH_NS;
}

/* Whether to nominate it, if it is out of credit too. */
sps_inline bool sps_scout_is_stalled(const struct sps_scout *s, u64 total_ns, u64 now)
{
	return s->by_timer && s->rhythm > -SPS_SURE_RHYTHM / 2 &&
	       sps_scout_is_late(s, total_ns, now);
}

#endif /* SPS_SCOUT_H */
