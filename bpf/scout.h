/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Telling the agent of untagged threads that may be loops. <sps/scout.h> has the rule.
 * Nothing here changes how a thread is scheduled.
 */
#ifndef SPS_BPF_SCOUT_H
#define SPS_BPF_SCOUT_H

#include "waits.h"

struct task_struct___sleep {
	unsigned int sched_contributes_to_load : 1;
} __relocated;

/* Whether the last sleep of @task was uninterruptible, as for a disk. */
static __always_inline bool waited_for_io(struct task_struct *task)
{
	return BPF_CORE_READ_BITFIELD((struct task_struct___sleep *)task,
				      sched_contributes_to_load);
}

static __always_inline bool is_scouted(const struct task_struct *p, const struct sps_task *t)
{
	return scouting && !t->member.group && !(p->flags & PF_KTHREAD) && !wants_batch(p);
}

static __always_inline enum sps_woken waker_of(struct task_struct *p,
					       const struct sps_task *current, u64 now)
{
	const struct task_struct *waker = waking_task();

	if (!waker)
		return waited_for_io(p) ? SPS_BY_TASK : SPS_BY_TIMER;
	return current && waker->tgid == p->tgid &&
			       sps_scout_is_late(&current->scout, current->work_ns, now)
		       ? SPS_BY_LATE_SIBLING
		       : SPS_BY_TASK;
}

/* @p wakes, while @current runs. Returns whether to nominate it. */
static __always_inline bool scout_wake(struct task_struct *p, struct sps_task *t,
				       const struct sps_task *current, u64 now)
{
	if (t->member.loop)
		t->scout = (struct sps_scout){ .total_ns = t->work_ns };
	return is_scouted(p, t) &&
	       sps_scout_wake(&t->scout, t->work_ns, waker_of(p, current, now), now);
}

#endif /* SPS_BPF_SCOUT_H */
