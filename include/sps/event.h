/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the BPF scheduler tells the agent through the ring buffer.
 */
#ifndef SPS_EVENT_H
#define SPS_EVENT_H

#include <sps/job.h>

enum sps_event_kind {
	SPS_EVENT_JOB, /* does not wake the agent, which collects these at its own pace */
	SPS_EVENT_HOTPLUG,
	SPS_EVENT_EXIT,
};

struct sps_event {
	enum sps_event_kind kind;
	u32 piece;
	struct sps_report report;
};

#endif /* SPS_EVENT_H */
