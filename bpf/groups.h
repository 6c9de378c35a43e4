/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which group a task belongs to, and how many runnable threads a group has.
 *
 * The kernel's cgroup callbacks follow the cpu controller, which is often off.
 * So each task remembers what it looked its group up for, and looks again when
 * its cgroup, its name or the set of tags has changed.
 */
#ifndef SPS_BPF_GROUPS_H
#define SPS_BPF_GROUPS_H

#include "home.h"
#include "queues.h"

/* The group of the nearest tagged cgroup from @address up, or 0. */
__noinline u32 group_above(u64 address)
{
	struct cgroup *cgroup = (struct cgroup *)address;

	bpf_repeat(MAX_CGROUP_DEPTH) {
		u64 id = BPF_CORE_READ(cgroup, kn, id);
		struct sps_tag *tag = bpf_map_lookup_elem(&sps_tags, &id);

		if (tag)
			return tag->group;
		cgroup = BPF_CORE_READ(cgroup, self.parent, cgroup);
		if (!cgroup)
			break;
	}
	return 0;
}

/* Tells the homes that @g woke or slept. The caller holds the lock of @cpu, or gives NO_CPU. */
static __always_inline void group_announce(struct sps_group *g, u32 cpu, u64 flags, u64 now)
{
	int i;

	bpf_for(i, 0, SPS_MAX_PIECES) {
		u32 id = piece_id(g, i);
		struct sps_piece *piece = piece_at(id);

		if (!piece)
			break;
		if (cpu != NO_CPU && piece->cpu == cpu && piece->attached) {
			home_sync(id, now);
		} else {
			home_post(id);
			kick(piece->cpu, flags);
		}
	}
}

/* These two count a runnable thread more or less, and return whether the group woke or slept. */
static __always_inline bool group_add(struct sps_group *g, u64 now)
{
	if (__sync_fetch_and_add(&g->nr_runnable, 1))
		return false;
	g->woke_ns = now;
	__sync_fetch_and_add(&g->nr_wakes, 1);
	return true;
}

static __always_inline bool group_drop(struct sps_group *g, u64 now)
{
	if (__sync_fetch_and_add(&g->nr_runnable, -1) != 1)
		return false;
	g->slept_ns = now;
	return true;
}

__noinline int group_enter(u32 id, u32 cpu, u64 now)
{
	struct sps_group *g = group_at(id);

	if (g && group_add(g, now))
		group_announce(g, cpu, scx.kick_preempt, now);
	return 0;
}

__noinline int group_leave(u32 id, u32 cpu, u64 now)
{
	struct sps_group *g = group_at(id);

	if (!g || !group_drop(g, now))
		return 0;
	if (!g->pieces[0])
		report_burst(g, id, cpu);
	group_announce(g, cpu, scx.kick_idle, now);
	return 0;
}

/* The piece of group @id that @cpu serves, if it has budget or overrun priority to give, or 0. */
__noinline u32 group_piece(u32 id, u32 cpu)
{
	struct sps_group *g = group_at(id);
	int i;

	if (!g)
		return 0;
	bpf_for(i, 0, SPS_MAX_PIECES) {
		u32 served = piece_id(g, i);
		struct sps_piece *piece = piece_at(served);

		if (!piece)
			break;
		if (piece->cpu == cpu && piece->attached && piece->group == id)
			return piece->window.awake && !sps_window_spent(&piece->window) ? served
											: 0;
	}
	return 0;
}

/* The piece that serves @p on @cpu, or 0. A per-CPU kernel thread goes first without one. */
static __always_inline u32 task_piece(const struct task_struct *p, const struct sps_task *t,
				      u32 cpu)
{
	return t->group && own_level(p, t) != SPS_KTHREAD ? group_piece(t->group, cpu) : 0;
}

/* @p is parked. A home that is short of a thread may recall it. */
static __always_inline void offer_to_homes(struct task_struct *p, u32 id)
{
	struct sps_group *g = group_at(id);
	bool homeless = true;
	int i;

	if (!g)
		return;
	bpf_for(i, 0, SPS_MAX_PIECES) {
		struct sps_piece *piece = piece_at(piece_id(g, i));

		if (!piece)
			break;
		if (!may_run_on(p, piece->cpu))
			continue;
		homeless = false;
		if (piece->window.away_ns)
			kick(piece->cpu, scx.kick_preempt);
	}
	if (homeless && !g->homeless)
		g->homeless = true;
}

/* Has group @id count @t from now on. The caller holds the run-queue lock of @cpu. */
static __always_inline void task_set_group(struct sps_task *t, u32 id, u32 cpu, u64 now)
{
	unpark(t);
	if (t->group == id)
		return;
	if (t->group)
		group_leave(t->group, cpu, now);
	t->group = id;
	if (id)
		group_enter(id, cpu, now);
}

/* Looks up the group of @t, whose cgroup is at @address. A thread that is not selected has none. */
__noinline int task_look_up(struct sps_task *t __arg_nonnull, u64 address)
{
	u32 id = group_above(address);
	const struct sps_group *g = group_at(id);

	t->by_name = g && g->threads.text[0];
	t->tagged = g && t->by_name && !sps_patterns_match(&g->threads, &t->name) ? 0 : id;
	t->unselected = t->tagged ? 0 : id;
	return 0;
}

/* Notes the name of @p. Returns whether it has changed. */
static __always_inline bool task_renamed(const struct task_struct *p, struct sps_task *t)
{
	u64 *noted = (u64 *)&t->name;
	u64 first = noted[0], second = noted[1];

	bpf_core_read(&t->name, sizeof(t->name), &p->comm);
	return first != noted[0] || second != noted[1];
}

/* Has the runnable task @p counted by the group that it belongs to now. */
static __always_inline void task_regroup(struct task_struct *p, struct sps_task *t, u32 cpu,
					 u64 now)
{
	u32 generation = READ_ONCE(tags_generation);
	u64 cgroup_id = p->cgroups->dfl_cgrp->kn->id;
	bool stale = t->cgroup_id != cgroup_id || t->generation != generation;

	if ((stale || t->by_name) && (task_renamed(p, t) || stale)) {
		t->cgroup_id = cgroup_id;
		t->generation = generation;
		task_look_up(t, (u64)BPF_CORE_READ(p, cgroups, dfl_cgrp));
	}
	task_set_group(t, t->tagged, cpu, now);
}

#endif /* SPS_BPF_GROUPS_H */
