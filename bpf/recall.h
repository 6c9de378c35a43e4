/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fetching a thread home.
 *
 * Away from its home, or with its window spent, a loop's thread is parked: it
 * waits and runs like any untagged task, so a tag never costs parallelism. When
 * the home has time to give and no thread in the piece's queue, it looks there.
 */
#ifndef SPS_BPF_RECALL_H
#define SPS_BPF_RECALL_H

#include "queues.h"

/* Has @home take a thread of @loop from @dsq. */
__noinline bool recall_from(u64 dsq, u32 loop, u32 home)
{
	struct task_struct *p;

	if (is_empty(dsq))
		return false;
	for_each_queued(p, it, dsq) {
		struct sps_task *t = task_of(p);

		if (t && t->loop == loop && take(&it, p, home))
			return true;
	}
	return false;
}

__noinline bool recall_parked(u32 loop, u32 home)
{
	struct sps_loop *l = loop_at(loop);
	int cpu, i;

	if (!l)
		return false;
	bpf_for(cpu, 0, nr_cpus) {
		const struct sps_cpu *c = READ_ONCE(*parked_on(l, cpu)) ? cpu_at(cpu) : NULL;

		if (!c)
			continue;
		bpf_for(i, 0, nr_ordinary_queues(c)) {
			if (recall_from(ordinary_queue(cpu, i), loop, home))
				return true;
		}
	}
	return false;
}

/* Takes a waiting thread of the loop that the piece @id serves, from anywhere. */
__noinline bool recall(u32 id, u64 now)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_loop *l;
	struct sps_cpu *c;
	u64 start_ns, took_ns;
	bool found;
	int i;

	if (!piece_context(piece, &l, &c))
		return false;

	bpf_for(i, 0, SPS_MAX_PIECES) {
		u32 other = piece_id(l, i);

		if (!other)
			break;
		if (other != id && take_first(piece_queue(other)))
			return true;
	}

	if (now < piece->recall_ns || !may_move_tasks(c))
		return false;
	start_ns = bpf_ktime_get_ns();
	found = recall_parked(piece->loop, c->id);
	took_ns = bpf_ktime_get_ns() - start_ns;
	if (took_ns > SPS_SHORT_RUN_NS)
		piece->recall_ns =
			start_ns + took_ns + SPS_RECALL_PAUSE * sps_min(took_ns, turn_ns);
	return found;
}

#endif /* SPS_BPF_RECALL_H */
