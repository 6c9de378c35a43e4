/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A floor: the least share of a CPU that a class gets when others would take all.
 *
 * The class is owed its rate of all time, and pays that off by running. It can
 * bank a little, so an ordinary busy spell never triggers the floor.
 */
#ifndef SPS_FLOOR_H
#define SPS_FLOOR_H

#include <sps/fixed.h>

#define SPS_FLOOR_RATE (SPS_ONE / 20)
#define SPS_FLOOR_DUE_NS ((s64)SPS_MSEC)
#define SPS_FLOOR_BANK_NS ((s64)(10 * SPS_MSEC))

struct sps_floor {
	s64 owed_ns;
};

/* @ns passed, in which the class did run if @ran is set. */
sps_inline void sps_floor_elapse(struct sps_floor *floor, u64 rate, u64 ns, bool ran)
{
	s64 owed_ns = floor->owed_ns + (s64)sps_scale(ns, rate) - (ran ? (s64)ns : 0);

	if (owed_ns < -SPS_FLOOR_BANK_NS)
		owed_ns = -SPS_FLOOR_BANK_NS;
	if (owed_ns > SPS_FLOOR_BANK_NS)
		owed_ns = SPS_FLOOR_BANK_NS;
	floor->owed_ns = owed_ns;
}

sps_inline bool sps_floor_due(const struct sps_floor *floor)
{
	return floor->owed_ns >= SPS_FLOOR_DUE_NS;
}

/* The class was due and had nothing to run. */
sps_inline void sps_floor_waive(struct sps_floor *floor)
{
	floor->owed_ns = 0;
}

#endif /* SPS_FLOOR_H */
