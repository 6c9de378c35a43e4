/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding the idle CPU with the most appeal for a task. Whoever finds one claims it, by
 * clearing its bit in the kernel's masks, so that two tasks do not go for the same core.
 */
#ifndef SPS_BPF_IDLE_H
#define SPS_BPF_IDLE_H

#include "state.h"

/* Under sched_ext the kernel does not track where memory is, so the first guess stays. */
static __always_inline void find_memory(const struct sps_cpu *c, const struct task_struct *p,
					struct sps_task *t)
{
	if (!cpus_differ || t->memory != NO_NUMA_NODE)
		return;
	if (bpf_core_field_exists(p->numa_preferred_nid))
		t->memory = p->numa_preferred_nid;
	if (t->memory == NO_NUMA_NODE)
		t->memory = c->numa_node;
}

static __always_inline u32 appeal_of(const struct sps_cpu *c, s32 memory, bool whole_core)
{
	return sps_appeal(memory == NO_NUMA_NODE || memory == c->numa_node, whole_core, c->speed);
}

/* Of the idle @cpu, for a task whose memory is on that node. */
__noinline u32 idle_appeal(u32 cpu, s32 memory)
{
	const struct sps_cpu *c = cpu_at(cpu);
	const struct cpumask *cores = scx_bpf_get_idle_smtmask();
	bool whole_core = bpf_cpumask_test_cpu(cpu, cores);

	scx_bpf_put_idle_cpumask(cores);
	return c && c->level != SPS_TAKEN ? appeal_of(c, memory, whole_core) : 0;
}

struct idle_search {
	s32 memory;
	s32 first;
	s32 best;
	u32 appeal;
};

/* Takes @cpu into account. Returns whether it is worth looking further. */
__noinline bool consider(struct idle_search *search __arg_nonnull, u32 cpu)
{
	u32 appeal;

	if (cpu >= nr_cpus || cpu == search->first)
		return false;
	if (search->first < 0)
		search->first = cpu;
	appeal = idle_appeal(cpu, search->memory);
	if (appeal > search->appeal) {
		search->appeal = appeal;
		search->best = cpu;
	}
	return appeal < SPS_TOP_APPEAL;
}

/* Each call of the kernel's goes on from the last, so a large machine is covered in time. */
static __always_inline void sample(struct idle_search *search, const struct task_struct *p,
				   const struct cpumask *idle)
{
	search->first = -1;
	bpf_repeat(SPS_SCAN / 2) {
		if (!consider(search, bpf_cpumask_any_and_distribute(idle, p->cpus_ptr)))
			break;
	}
	scx_bpf_put_idle_cpumask(idle);
}

/* Claims an idle CPU that has more than @appeal for @p, or returns -1. */
static __always_inline s32 claim_better(const struct task_struct *p, s32 memory, u32 appeal)
{
	struct idle_search search = { .memory = memory, .best = -1, .appeal = appeal };

	if (!cpus_differ || appeal >= SPS_TOP_APPEAL)
		return -1;
	if (has_smt)
		sample(&search, p, scx_bpf_get_idle_smtmask());
	if (!has_smt || search.appeal < SPS_APPEAL_MEMORY + SPS_APPEAL_CORE)
		sample(&search, p, scx_bpf_get_idle_cpumask());
	return search.best >= 0 && scx_bpf_test_and_clear_cpu_idle(search.best) ? search.best : -1;
}

/* Claims the best idle CPU for @p, or returns a negative number. */
static __always_inline s32 claim_idle(struct task_struct *p)
{
	const struct sps_task *t = cpus_differ ? task_of(p) : NULL;
	s32 cpu = t ? claim_better(p, t->memory, 0) : -1;

	return cpu >= 0 ? cpu : scx_bpf_pick_idle_cpu(p->cpus_ptr, 0);
}

/* Of @c, for the task that it runs. A sibling's odd short job is no reason to leave. */
static __always_inline u32 own_appeal(const struct sps_cpu *c, s32 memory)
{
	const struct sps_cpu *sibling = cpu_at(c->sibling);

	return appeal_of(
		c, memory,
		!sibling || sibling == c || sibling->offline || sibling->level == SPS_IDLE ||
			(sibling->level != SPS_TAKEN && sibling->averages.busy < SPS_ONE / 2));
}

#endif /* SPS_BPF_IDLE_H */
