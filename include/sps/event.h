/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the BPF scheduler tells the agent through the ring buffer.
 */
#ifndef SPS_EVENT_H
#define SPS_EVENT_H

#include <sps/job.h>

/* A job's end. These do not wake the agent, which collects them at its own pace. */
struct sps_event {
	u32 piece; /* or 0, which only wakes the agent */
	struct sps_report report;
};

#endif /* SPS_EVENT_H */
