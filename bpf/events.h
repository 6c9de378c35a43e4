/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Telling the agent and the operator. Scheduling depends on none of it.
 */
#ifndef SPS_BPF_EVENTS_H
#define SPS_BPF_EVENTS_H

#include "waits.h"

#define EVENT_BYTES (1 << 20)

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, EVENT_BYTES);
} sps_events SEC(".maps");

/* The kernel's dump after an error. The agent sets the value's size to dump_len. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(u32));
	__uint(value_size, 1);
} sps_dump SEC(".maps");

struct sps_exit exit_info;
u32 nr_hotplugs;
bool timer_failed;

/* For `bpftool prog tracelog`. The verifier removes it unless tracing is set. */
#define trace(format, ...)                                      \
	do {                                                    \
		if (tracing)                                    \
			bpf_printk("sps " format, __VA_ARGS__); \
	} while (0)

/* A full ring has woken the agent or soon will, so this cannot get lost. */
static __always_inline void wake_agent(void)
{
	struct sps_event event = {};

	bpf_ringbuf_output(&sps_events, &event, sizeof(event), BPF_RB_FORCE_WAKEUP);
}

static __noinline void send_event(struct sps_cpu *c, const struct sps_group *g, u32 group,
				  u32 piece, const struct sps_report *report)
{
	struct sps_event *event = bpf_ringbuf_reserve(&sps_events, sizeof(*event), 0);

	if (!event) {
		c->nr_lost_events++;
		return;
	}
	event->piece = piece;
	event->group = group;
	event->thread = 0;
	event->used_ns = g->counters.used_ns + g->counters.lent_ns;
	event->guaranteed_ns = g->counters.guaranteed_ns;
	event->report = *report;
	bpf_ringbuf_submit(event, BPF_RB_NO_WAKEUP);
}

/* Counts a job of the piece @id, and leaves it for the agent's next round. */
static __noinline void report_job(struct sps_cpu *c, struct sps_group *g, u32 id,
				  struct sps_report *report)
{
	struct sps_piece *piece = piece_at(id);
	bool first = g->pieces[0] == id && !g->uncounted;

	__sync_fetch_and_add(&g->counters.guaranteed_ns, report->guaranteed_ns);
	/* All pieces of a group see the same jobs. */
	if (first) {
		/* Threads with their own times can keep the group busy, with none of them late. */
		bool crowded = g->crowded_ns + g->period_ns > report->release_ns;

		report->doubtful = g->misjudged || (report->missed && crowded);
		report->missed &= !report->doubtful;
		g->misjudged = false;
		g->counters.jobs++;
		g->counters.doubtful += report->doubtful;
		g->counters.misses += report->missed;
		g->counters.overruns += report->overran;
		if (report->missed)
			trace("miss cgroup=%llu response_ns=%llu", g->cgroup_id,
			      report->response_ns);
		else
			trace("complete cgroup=%llu response_ns=%llu ran_ns=%llu", g->cgroup_id,
			      report->response_ns, report->ran_ns);
	}
	send_event(c, g, first && piece ? piece->group : 0, id, report);
}

/* The group @id, which has no home, went to sleep. `spsctl suggest` looks for a period in these. */
static __always_inline void report_burst(const struct sps_group *g, u32 id, u32 cpu)
{
	struct sps_report report = { .release_ns = g->woke_ns };
	struct sps_cpu *c = cpu_at(cpu);

	if (c)
		send_event(c, g, id, 0, &report);
}

/* Notes which thread of its own watched group woke @t, if one did: that is no sign of a period. */
static __noinline void note_waker(struct sps_task *t)
{
	u32 id = t->tagged ?: t->unselected;
	const struct sps_group *g = group_at(id);
	struct task_struct *waker = g && g->watch ? waking_task() : NULL;
	const struct sps_task *other = waker ? task_of(waker) : NULL;

	t->waker = other && (other->tagged ?: other->unselected) == id ? waker->pid : 0;
}

/* A group's thread @pid went to sleep. It may keep a period while the group never sleeps. */
static __noinline void report_thread_burst(const struct sps_task *t, u32 pid, u64 now)
{
	u32 id = t->group ?: t->unselected;
	const struct sps_group *g = group_at(id);
	struct sps_event *event;

	if (!g || (t->group ? g->pieces[0] && !g->watch : g->watch != SPS_WATCH_ALL))
		return;
	/* A program that sleeps very often must leave room for the jobs of others. */
	if (bpf_ringbuf_query(&sps_events, BPF_RB_AVAIL_DATA) > EVENT_BYTES / 2)
		return;
	event = bpf_ringbuf_reserve(&sps_events, sizeof(*event), 0);
	if (!event)
		return;
	*event = (struct sps_event){ .group = id, .thread = pid, .waker = t->waker };
	event->report.release_ns = t->woke_ns;
	event->report.response_ns = sps_sub(now, t->woke_ns);
	event->report.ran_ns = t->charged_ns;
	bpf_ringbuf_submit(event, BPF_RB_NO_WAKEUP);
}

static __always_inline void report_hotplug(void)
{
	__sync_fetch_and_add(&nr_hotplugs, 1);
	wake_agent();
}

static __always_inline void report_exit(const struct scx_exit_info *info)
{
	u32 first = 0;
	char *dump = bpf_map_lookup_elem(&sps_dump, &first);

	if (dump)
		bpf_probe_read_kernel_str(dump, dump_len, info->dump);
	bpf_probe_read_kernel_str(exit_info.reason, sizeof(exit_info.reason), info->reason);
	bpf_probe_read_kernel_str(exit_info.message, sizeof(exit_info.message), info->msg);
	exit_info.code = info->exit_code;
	__sync_lock_test_and_set(&exit_info.kind, info->kind);
	wake_agent();
}

#endif /* SPS_BPF_EVENTS_H */
