/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The dispatch queues: three for each CPU, and one for each piece of a
 * reservation. A group's threads wait in their piece's queue at every level, so
 * nothing has to move when its deadline changes or its budget runs out.
 */
#ifndef SPS_BPF_QUEUES_H
#define SPS_BPF_QUEUES_H

#include "cpuset.h"

enum queue_kind {
	QUEUE_TS,
	QUEUE_BATCH,
	QUEUE_STARVED,
	QUEUE_PIECE
};

#define ts_queue(cpu) ((u64)QUEUE_TS << 16 | (cpu))
#define batch_queue(cpu) ((u64)QUEUE_BATCH << 16 | (cpu))
#define starved_queue(cpu) ((u64)QUEUE_STARVED << 16 | (cpu))
#define piece_queue(id) ((u64)QUEUE_PIECE << 16 | (id))

/* NOLINTBEGIN(bugprone-macro-parentheses): @it is a name to declare */
#define for_each_queued(p, it, dsq)                                                             \
	for (struct bpf_iter_scx_dsq it __attribute__((cleanup(bpf_iter_scx_dsq_destroy))),     \
	     *started __attribute__((unused)) =                                                 \
		     (bpf_iter_scx_dsq_new(&it, dsq, 0), (void)bpf_iter_scx_dsq_destroy, NULL); \
	     (p = bpf_iter_scx_dsq_next(&it));)
/* NOLINTEND(bugprone-macro-parentheses) */

/* The CPUs where a task may wait, for idle ones to look at. Only its own CPU clears a bit. */
struct {
	u64 word sps_cacheline;
} crowded[SPS_CPU_WORDS];

static __always_inline u64 *crowded_word(u32 cpu)
{
	return &crowded[sps_bounded(cpu / 64, SPS_CPU_WORDS)].word;
}

/* Stores the least key in @dsq, unless that is empty. */
static __noinline bool first_key(u64 dsq, u64 *key)
{
	struct task_struct *p;

	if (scx_bpf_dsq_nr_queued(dsq) <= 0)
		return false;
	for_each_queued(p, it, dsq) {
		*key = p->scx.dsq_vtime;
		return true;
	}
	return false;
}

static __always_inline s32 queues_create(void)
{
	s32 err = 0;
	int i;

	bpf_for(i, 0, nr_cpus) {
		err = scx_bpf_create_dsq(ts_queue(i), -1);
		err = err ?: scx_bpf_create_dsq(batch_queue(i), -1);
		err = err ?: scx_bpf_create_dsq(starved_queue(i), -1);
		if (err)
			return err;
	}
	bpf_for(i, 1, SPS_MAX_WINDOWS + 1) {
		err = scx_bpf_create_dsq(piece_queue(i), -1);
		if (err)
			return err;
	}
	return 0;
}

#endif /* SPS_BPF_QUEUES_H */
