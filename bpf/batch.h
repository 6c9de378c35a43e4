/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fairness among batch tasks, by virtual time: CPU time divided by weight.
 *
 * Each CPU runs its batch task with the least virtual time, and its own clock
 * follows that. A CPU with more weight to serve falls behind the others, and they
 * take tasks from it until it keeps up. Clocks are compared through an offset,
 * which forgives a lag that cannot be made up, such as that of pinned tasks.
 */
#ifndef SPS_BPF_BATCH_H
#define SPS_BPF_BATCH_H

#include "queues.h"
#include "weight.h"

#define BATCH_SLICE_NS (5 * SPS_MSEC)
/* How much CPU time a task may be behind its CPU, and how many times that it may be ahead. */
#define BATCH_CREDIT_NS (6 * BATCH_SLICE_NS)
#define BATCH_DEBT 8

/* Virtual time wraps. */
static __always_inline bool vtime_before(u64 a, u64 b)
{
	return (s64)(a - b) < 0;
}

static __always_inline u64 vtime_of(const struct sps_task *t, u64 ns)
{
	return ns * NICE_0_WEIGHT / t->weight;
}

/* Puts the batch task @t on the clock of @c, and returns its virtual time. */
static __always_inline u64 batch_place(const struct sps_cpu *c, struct sps_task *t)
{
	u64 credit = vtime_of(t, BATCH_CREDIT_NS);
	/* Time spent asleep or as a TS task earns nothing. */
	u64 least = c->vtime - (t->batch ? credit : 0);

	t->batch = true;
	if (t->vtime_cpu != c->id) {
		const struct sps_cpu *from = cpu_at(t->vtime_cpu);

		if (from)
			t->vtime += from->vtime_offset - c->vtime_offset;
		t->vtime_cpu = c->id;
	}
	if (vtime_before(t->vtime, least))
		t->vtime = least;
	if (vtime_before(c->vtime + BATCH_DEBT * credit, t->vtime))
		t->vtime = c->vtime + BATCH_DEBT * credit;
	return t->vtime;
}

/* @t gets its turn on @c. */
static __always_inline void batch_turn(struct sps_cpu *c, struct sps_task *t)
{
	/* One that comes from elsewhere may be out of turn, and says nothing about our clock. */
	if (!t->batch || t->vtime_cpu != c->id)
		batch_place(c, t);
	else if (vtime_before(c->vtime, t->vtime))
		c->vtime = t->vtime;
	c->stride = vtime_of(t, BATCH_SLICE_NS);
}

/* Takes a batch task from @other if that has fallen behind @c. */
static __always_inline bool batch_even_out(struct sps_cpu *c, const struct sps_cpu *other)
{
	u64 forgiven = 8 * sps_max(c->stride, other->stride);
	u64 tolerated = 2 * sps_min(c->stride, other->stride);
	u64 theirs = other->vtime + other->vtime_offset;
	u64 ours = c->vtime + c->vtime_offset;

	if (vtime_before(ours + forgiven, theirs))
		c->vtime_offset = theirs - forgiven - c->vtime;
	return vtime_before(theirs + tolerated, ours) && dsq_take(batch_queue(other->id));
}

#endif /* SPS_BPF_BATCH_H */
