/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Telling the agent and the operator. Scheduling depends on none of it.
 */
#ifndef SPS_BPF_EVENTS_H
#define SPS_BPF_EVENTS_H

#include "scout.h"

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
	enum sps_event_kind nothing = SPS_EVENT_NOTHING;

	bpf_ringbuf_output(&sps_events, &nothing, sizeof(nothing), BPF_RB_FORCE_WAKEUP);
}

/* Counts the job in @report. A loop's pieces all see the same jobs, so only the first may. */
static __always_inline void count_job(struct sps_loop *l, struct sps_report *report)
{
	/* Threads with their own times can keep the loop busy, with none of them late. */
	if (report->missed && l->crowded_ns + l->period_ns > report->release_ns) {
		report->doubtful = true;
		report->missed = false;
		report->new_misses = 0;
	}
	if (report->new_jobs) {
		l->counted_doubt = false;
		l->counted_overrun = false;
	}
	l->counters.jobs += report->new_jobs;
	l->counters.misses += report->new_misses;
	l->counters.doubtful += report->doubtful && !l->counted_doubt;
	l->counters.overruns += report->overran && !l->counted_overrun;
	l->counted_doubt |= report->doubtful;
	l->counted_overrun |= report->overran;
	if (report->missed)
		trace("miss cgroup=%llu response_ns=%llu", l->group, report->response_ns);
	else
		trace("complete cgroup=%llu response_ns=%llu ran_ns=%llu", l->group,
		      report->response_ns, report->ran_ns);
}

/* Counts a job of the piece @id, and leaves it for the agent's next round. */
__noinline int report_job(u32 id, struct sps_report *report __arg_nonnull)
{
	struct sps_piece *piece = piece_at(id);
	struct sps_job_event *event;
	struct sps_loop *l;
	struct sps_cpu *c;
	bool counts;

	if (!piece_context(piece, &l, &c))
		return 0;
	counts = l->pieces[0] == id && l->kind != SPS_LOOP_TRIAL;
	/* One that comes early may find the budget used by the job before. */
	if (!report->missed &&
	    report->ran_ns + piece->window.job.lent_ns <= piece->window.reservation_ns)
		report->overran = false;
	if (report->new_jobs)
		piece->reported_ns = 0;
	__sync_fetch_and_add(&l->counters.guaranteed_ns,
			     sps_sub(report->guaranteed_ns, piece->reported_ns));
	piece->reported_ns = report->guaranteed_ns;
	if (counts)
		count_job(l, report);

	event = bpf_ringbuf_reserve(&sps_events, sizeof(*event), 0);
	if (!event) {
		c->nr_lost_events++;
		return 0;
	}
	event->kind = SPS_EVENT_JOB;
	event->piece = id;
	event->loop = counts ? piece->loop : 0;
	event->used_ns = l->counters.work_ns + l->counters.lent_ns;
	event->guaranteed_ns = l->counters.guaranteed_ns;
	event->report = *report;
	bpf_ringbuf_submit(event, BPF_RB_NO_WAKEUP);
	return 0;
}

static __always_inline void nominate(const struct task_struct *p)
{
	struct sps_nominee_event event = { SPS_EVENT_NOMINEE, p->tgid };

	bpf_ringbuf_output(&sps_events, &event, sizeof(event), BPF_RB_FORCE_WAKEUP);
}

/* @p wakes. Notes what led to that, if it or its waker is watched. */
static __always_inline void begin_run(struct task_struct *p, struct sps_task *t, u64 now)
{
	const struct sps_task *other = task_of(bpf_get_current_task_btf());
	bool fed = other && other->member.watched && !(p->flags & PF_KTHREAD);

	if (scout_wake(p, t, other, now))
		nominate(p);
	if (!t->member.watched && !fed)
		return;
	t->run = (struct sps_run){ .since_ns = now, .total_ns = t->work_ns, .cause = p->pid };
	if (!waking_task())
		return;
	if (other && other->member.group == t->member.group) {
		t->run.cause = other->run.cause ?: p->pid;
		return;
	}
	t->run.flags = SPS_RUN_PROMPTED;
	if (other && fed) {
		t->run.fed_by = other->member.group;
		t->run.feeder = other->run.cause;
	}
}

/* Sends the run in @event, which tells of the task itself, to the groups that it concerns. */
__noinline int send_run(struct sps_task *t __arg_nonnull, struct sps_run_event *event __arg_nonnull)
{
	struct sps_run *run = &t->run;
	/* A program that sleeps very often must leave room for the jobs of others. */
	bool room = bpf_ringbuf_query(&sps_events, BPF_RB_AVAIL_DATA) < EVENT_BYTES / 2;

	event->kind = SPS_EVENT_RUN;
	event->woke_ns = run->since_ns;
	event->used_ns = sps_sub(t->work_ns, run->total_ns);
	event->total_ns = t->work_ns;
	event->flags |= run->flags;
	event->group = t->member.group;
	event->cause = run->cause;
	/* Without a cause, it began before the watch did. */
	if (room && t->member.watched && run->cause)
		bpf_ringbuf_output(&sps_events, event, sizeof(*event), BPF_RB_NO_WAKEUP);
	event->flags = SPS_RUN_FED;
	event->group = run->fed_by;
	event->cause = run->feeder;
	if (room && run->fed_by)
		bpf_ringbuf_output(&sps_events, event, sizeof(*event), BPF_RB_NO_WAKEUP);
	/* What a thread does after so long is its own doing. */
	*run = (struct sps_run){ .since_ns = event->end_ns, .total_ns = t->work_ns };
	if (t->member.watched)
		run->cause = event->thread;
	return 0;
}

/* @p sleeps, or has been runnable for long. */
static __always_inline void report_run(const struct task_struct *p, struct sps_task *t, u32 flags,
				       u64 now)
{
	struct sps_run_event event = { .end_ns = now, .thread = p->pid, .flags = flags };

	if (p->pid == p->tgid)
		event.flags |= SPS_RUN_MAIN;
	if (p->__state == TASK_DEAD)
		event.flags |= SPS_RUN_LAST;
	bpf_core_read(&event.name, sizeof(event.name), &p->comm);
	send_run(t, &event);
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
