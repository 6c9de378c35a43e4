/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fetching a thread home.
 *
 * Away from its home, or with its window spent, a group's thread is parked: it
 * waits and runs like any untagged task, so a tag never costs parallelism. When
 * the home has time to give and no thread in the piece's queue, it looks there.
 */
#ifndef SPS_BPF_RECALL_H
#define SPS_BPF_RECALL_H

#include "groups.h"

/* After a search that takes longer than this, the piece waits 8 times as long for its next. */
#define LONG_SEARCH_NS (100 * SPS_USEC)
/* But no longer than this: a hypervisor may have paused the search. */
#define MAX_PAUSE_NS (20 * SPS_MSEC)

/* Moves one thread of the piece @id from @dsq to the piece's queue. */
__noinline bool recall_move(u64 dsq, u32 id)
{
	struct sps_piece *piece = piece_at(id);
	struct task_struct *p;

	if (!piece)
		return false;
	for_each_queued(p, it, dsq) {
		struct sps_task *t = task_of(p);

		if (t && t->group == piece->group && may_run_on(p, piece->cpu) &&
		    dsq_move(&it, p, piece_queue(id)))
			return true;
	}
	return false;
}

/* Puts back into @dsq, a queue of @cpu, what a home that is going offline could not take. */
__noinline int recall_undo(u64 dsq, u32 cpu, u32 id)
{
	struct sps_cpu *c = cpu_at(cpu);
	struct task_struct *p;

	if (!c)
		return 0;
	for_each_queued(p, it, piece_queue(id)) {
		if (scx_bpf_task_cpu(p) != cpu || !dsq_move(&it, p, dsq))
			continue;
		if (dsq == starved_queue(cpu))
			c->starving = true;
		scx_bpf_kick_cpu(cpu, scx.kick_idle);
	}
	return 0;
}

/* By way of the piece's queue, because dsq_take() copes with a task that may not migrate. */
static __always_inline bool recall_from(u64 dsq, u32 cpu, u32 id)
{
	if (!recall_move(dsq, id))
		return false;
	if (dsq_take(piece_queue(id)))
		return true;
	recall_undo(dsq, cpu, id);
	return false;
}

static __always_inline bool recall_parked(const struct sps_group *g, u32 id)
{
	int word;

	bpf_for(word, 0, nr_cpu_words()) {
		u64 bits = g->parked[sps_bounded(word, SPS_CPU_WORDS)];

		bpf_repeat(64) {
			u32 cpu;

			if (!bits)
				break;
			cpu = word * 64 + word_pop(&bits);
			if (recall_from(ts_queue(cpu), cpu, id) ||
			    recall_from(batch_queue(cpu), cpu, id) ||
			    recall_from(starved_queue(cpu), cpu, id))
				return true;
		}
	}
	return false;
}

/* Takes a waiting thread of the group that the piece @id serves, from anywhere. */
__noinline bool recall(u32 id, u64 now)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_group *g;
	struct sps_cpu *c;
	u64 start_ns, took_ns;
	bool found;
	int i;

	if (!piece_context(piece, &g, &c))
		return false;

	bpf_for(i, 0, SPS_MAX_PIECES) {
		u32 other = piece_id(g, i);

		if (!other)
			break;
		if (other != id && dsq_take(piece_queue(other)))
			return true;
	}

	if (!READ_ONCE(g->nr_parked) || now < piece->recall_ns || !may_move_tasks(c))
		return false;
	start_ns = bpf_ktime_get_ns();
	found = recall_parked(g, id);
	took_ns = bpf_ktime_get_ns() - start_ns;
	if (took_ns > LONG_SEARCH_NS)
		piece->recall_ns = start_ns + took_ns + sps_min(8 * took_ns, MAX_PAUSE_NS);
	return found;
}

#endif /* SPS_BPF_RECALL_H */
