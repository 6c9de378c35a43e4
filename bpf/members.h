/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which group a task belongs to, and which of its loops.
 *
 *   its group   the nearest tagged cgroup, or else the program that its process is part of
 *   its loop    the one that the agent has assigned it to, or that of the job which started it,
 *               or else the first that selects its name, or while it is behind, the trial
 *
 * The kernel's cgroup callbacks follow the cpu controller, which is often off.
 * So each task remembers what it looked its loop up for, and looks again when
 * its cgroup, its name or the set of tags has changed.
 */
#ifndef SPS_BPF_MEMBERS_H
#define SPS_BPF_MEMBERS_H

#include "loops.h"
#include "ordinary.h"

/* The id of the nearest tagged cgroup from @address up, or 0. */
__noinline u64 group_above(u64 address)
{
	struct cgroup *cgroup = (struct cgroup *)address;

	bpf_repeat(MAX_CGROUP_DEPTH) {
		u64 id = BPF_CORE_READ(cgroup, kn, id);

		if (bpf_map_lookup_elem(&sps_tags, &id))
			return id;
		cgroup = BPF_CORE_READ(cgroup, self.parent, cgroup);
		if (!cgroup)
			break;
	}
	return 0;
}

static __always_inline u64 program_of(s32 process)
{
	const u64 *group = bpf_map_lookup_elem(&sps_processes, &process);

	return group ? *group : 0;
}

/* Lets @m join the loop @id, if that wants it. Returns whether it did. */
__noinline bool member_join(struct sps_member *m __arg_nonnull, u32 id)
{
	const struct sps_loop *l = loop_at(id);

	if (!l)
		return false;
	m->by_name |= l->threads.text[0];
	if (l->kind == SPS_LOOP_FOUND) {
		if (id == m->assigned)
			m->loop = id;
	} else if (!l->threads.text[0] || sps_patterns_match(&l->threads, &m->name)) {
		if (l->kind == SPS_LOOP_GIVEN)
			m->loop = id;
		else if (id != m->assigned)
			m->trial = id;
	}
	return m->loop;
}

/* For a thread of @process, in the cgroup at @address. */
__noinline int member_look_up(struct sps_member *m __arg_nonnull, u64 address, s32 process)
{
	u64 group = group_above(address), program = program_of(process);
	const struct sps_tag *tag = bpf_map_lookup_elem(&sps_tags, &group);

	if (program && (!tag || tag->yields)) {
		group = program;
		tag = bpf_map_lookup_elem(&sps_tags, &group);
	}
	m->group = tag ? group : 0;
	m->watched = tag && tag->watched;
	m->by_name = false;
	m->loop = 0;
	m->trial = 0;
	if (!tag)
		return 0;
	if (tag->follows && program != group)
		bpf_map_update_elem(&sps_processes, &process, &group, BPF_ANY);
	for (u32 i = 0; i < SPS_MAX_LOOPS; i++) {
		if (member_join(m, tag->loops[i]))
			break;
	}
	return 0;
}

/* Notes the name of @p. Returns whether it has changed. */
static __always_inline bool member_renamed(const struct task_struct *p, struct sps_member *m)
{
	u64 *noted = (u64 *)&m->name;
	u64 first = noted[0], second = noted[1];

	bpf_core_read(&m->name, sizeof(m->name), &p->comm);
	return first != noted[0] || second != noted[1];
}

static __always_inline void member_assign(struct sps_member *m, u32 id, u64 until_ns)
{
	m->assigned = id;
	m->assigned_until_ns = until_ns;
	smp_store_mb(m->generation, 0);
}

/* Brings t->member up to date. */
static __always_inline void member_refresh(struct task_struct *p, struct sps_task *t, u64 now)
{
	u32 generation = READ_ONCE(tags_generation);
	u64 cgroup_id = p->cgroups->dfl_cgrp->kn->id;
	struct sps_member *m = &t->member;
	bool stale;

	if (m->assigned && now > m->assigned_until_ns)
		member_assign(m, 0, 0);
	stale = m->cgroup_id != cgroup_id || m->generation != generation;
	if ((stale || m->by_name) && (member_renamed(p, m) || stale)) {
		smp_mb(); /* the agent changes the tags, and then their generation */
		m->cgroup_id = cgroup_id;
		m->generation = generation;
		member_look_up(m, (u64)BPF_CORE_READ(p, cgroups, dfl_cgrp), p->tgid);
	}
}

/* Whether @t would wait among batch tasks, though it has not asked to. */
__noinline bool is_behind(const struct sps_task *t __arg_nonnull)
{
	const struct sps_tree *tree = tree_of(t);

	return sps_las_is_batch(t->attained_ns) ||
	       (tree && sps_fair_credit(&tree->fair, t->node, &t->se) == SPS_IN_DEBT);
}

/*
 * Has the runnable task @p counted by the loop that it belongs to now. A trial takes only
 * threads that are behind, since lazy service would slow the others down.
 */
static __always_inline void task_regroup(struct task_struct *p, struct sps_task *t, u32 cpu,
					 u64 now)
{
	struct sps_member *m = &t->member;
	u32 id;

	member_refresh(p, t, now);
	id = m->loop;
	if (m->watched) {
		if (!id && !wants_batch(p) && is_behind(t)) {
			t->run.flags |= SPS_RUN_BEHIND;
			id = m->trial;
		}
		if (now > t->run.since_ns + SPS_LONG_RUN_NS)
			report_run(p, t, SPS_RUN_GOES_ON, now);
	} else if (is_scouted(p, t) && sps_scout_is_stalled(&t->scout, t->work_ns, now) &&
		   is_behind(t) && sps_scout_nominate(&t->scout, SPS_STALLED_BACKOFFS, now)) {
		nominate(p);
	}
	task_set_loop(t, id, cpu, now);
}

/* The current task has made the new task @p. What a job starts is part of it, for a while. */
static __always_inline void member_fork(const struct task_struct *p, struct sps_task *t)
{
	struct task_struct *forker = bpf_get_current_task_btf();
	const struct sps_task *parent = task_of(forker);
	const struct sps_loop *l = parent ? loop_at(parent->member.assigned) : NULL;
	u64 group = program_of(forker->tgid);
	const struct sps_tag *tag;
	s32 process = p->tgid;

	if (l)
		member_assign(&t->member, parent->member.assigned,
			      bpf_ktime_get_ns() + 2 * l->period_ns);
	tag = group ? bpf_map_lookup_elem(&sps_tags, &group) : NULL;
	if (tag && !tag->solitary)
		bpf_map_update_elem(&sps_processes, &process, &group, BPF_NOEXIST);
}

static __always_inline void member_exit(const struct task_struct *p)
{
	s32 process = p->tgid;

	if (program_of(process) && !BPF_CORE_READ(p, signal, live.counter))
		bpf_map_delete_elem(&sps_processes, &process);
}

#endif /* SPS_BPF_MEMBERS_H */
