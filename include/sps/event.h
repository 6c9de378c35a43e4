/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the BPF scheduler tells the agent through the ring buffer.
 */
#ifndef SPS_EVENT_H
#define SPS_EVENT_H

#include <sps/job.h>

/*
 * A job's end or, for a group without a home, the end of a stretch in which it
 * was runnable. These do not wake the agent, which collects them at its own pace.
 */
struct sps_event {
	u32 piece; /* 0 without a home */
	u32 group; /* 0 from all its pieces but the first. With neither, it only wakes the agent */
	u32 thread; /* if the stretch is one thread's. Then report.ran_ns is all its CPU time */
	u32 waker; /* the group's thread that woke that one, or 0 */
	u64 used_ns; /* the group's counters as they stand, this one with what it has lent */
	u64 guaranteed_ns;
	struct sps_report report;
};

#endif /* SPS_EVENT_H */
