/* SPDX-License-Identifier: GPL-2.0 */
/*
 * g(x), the RT share at phase x of a window, as a staircase.
 */
#ifndef SPS_TABLE_H
#define SPS_TABLE_H

#include <sps/fixed.h>

#define SPS_TABLE_STEPS 64

struct sps_step {
	u32 share;
	u32 area_after; /* the area under all later steps */
	u32 rise; /* the next step with a larger share, or SPS_TABLE_STEPS */
};

struct sps_table {
	struct sps_step steps[SPS_TABLE_STEPS];
};

/* A table as it looks from one moment of one window. */
struct sps_reading {
	u32 share;
	u64 rise_ns; /* when the share grows next, counted from the release */
	u64 left_ns; /* what the curve still delivers by the deadline */
};

/* Reads @table at @age_ns into a window of @span_ns. */
sps_inline struct sps_reading sps_table_read(const struct sps_table *table, u64 age_ns, u64 span_ns)
{
	u64 index = sps_min(age_ns * SPS_TABLE_STEPS / span_ns, SPS_TABLE_STEPS - 1);
	u64 step_end_ns = (index + 1) * span_ns / SPS_TABLE_STEPS;
	const struct sps_step *step = &table->steps[sps_bounded(index, SPS_TABLE_STEPS)];
	struct sps_reading reading;

	reading.share = step->share;
	reading.rise_ns = (step->rise * span_ns + SPS_TABLE_STEPS - 1) / SPS_TABLE_STEPS;
	reading.left_ns = sps_scale(sps_sub(step_end_ns, age_ns), step->share) +
			  sps_scale(span_ns, step->area_after);
	return reading;
}

#endif /* SPS_TABLE_H */
