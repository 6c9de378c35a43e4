/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the BPF scheduler tells the agent through the ring buffer. Only a nominee wakes the
 * agent, which collects the others at its own pace. CPU times are as on the fastest kind of core.
 */
#ifndef SPS_EVENT_H
#define SPS_EVENT_H

#include <sps/job.h>
#include <sps/names.h>

/* Each begins with one. */
enum sps_event_kind {
	SPS_EVENT_NOTHING,
	SPS_EVENT_JOB,
	SPS_EVENT_RUN,
	SPS_EVENT_NOMINEE
};

/* A job has ended, or missed its deadline. */
struct sps_job_event {
	enum sps_event_kind kind;
	u32 piece;
	u32 loop; /* 0 from all its pieces but the first, and if its windows are no jobs */
	u64 used_ns; /* the loop's counters as they stand, this one with what it has lent */
	u64 guaranteed_ns;
	struct sps_report report;
};

enum sps_run_flags {
	SPS_RUN_GOES_ON = 1 << 0, /* the thread has not slept */
	SPS_RUN_LAST = 1 << 1, /* it has exited */
	SPS_RUN_MAIN = 1 << 2, /* it is the first of its process */
	SPS_RUN_BEHIND = 1 << 3, /* its fair share was not enough */
	SPS_RUN_PROMPTED = 1 << 4, /* a task outside the group woke it */
	SPS_RUN_FED = 1 << 5, /* it is such a task, and the group woke it */
};

/* A thread of a watched group was runnable from woke_ns to end_ns. */
struct sps_run_event {
	enum sps_event_kind kind;
	u32 flags;
	u64 group;
	u64 woke_ns;
	u64 end_ns;
	u64 used_ns;
	u64 total_ns; /* all of its CPU time */
	s32 thread;
	s32 cause; /* the group's thread that began the chain of wake-ups which led to it */
	struct sps_name name;
};

/* An untagged thread may be a loop. */
struct sps_nominee_event {
	enum sps_event_kind kind;
	s32 process;
};

#endif /* SPS_EVENT_H */
