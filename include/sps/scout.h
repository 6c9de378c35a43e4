/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Noticing, at next to no cost, that an untagged thread may be a loop. The agent then takes a
 * closer look at its program.
 *
 * A beat is a wake-up that leads to real work. A thread is nominated if it needs more than any
 * fair share is sure to give, and either of these holds:
 *
 *   its beats keep a rhythm
 *   it is behind, a timer began its last beats, and they have not shown that they keep none
 *
 * The second is for a loop that starts on a busy machine. It sleeps a few times on its credit,
 * and then never again. A compiler never sleeps for a timer, and a poll does no real work.
 */
#ifndef SPS_SCOUT_H
#define SPS_SCOUT_H

#include <sps/tuning.h>

struct sps_scout {
	u64 woke_ns;
	u64 total_ns; /* the thread's CPU time then */
	u64 usual_ns; /* the longest of its recent runs */
	u64 beat_ns;
	u64 beat_total_ns;
	u64 gaps_ns[2]; /* between its last three beats */
	u64 quiet_until_ns;
	s32 rhythm; /* rises with each gap that is like an earlier one, and else falls */
	u8 by_timer; /* a bit for each of its last beats */
	u8 nominations; /* that led to no loop */
	bool woke_by_timer;
};

#endif /* SPS_SCOUT_H */
