// SPDX-License-Identifier: GPL-2.0
/*
 * scx_sps: Stochastic Processor Sharing for sched_ext.
 *
 * A cgroup tagged with a period P and a reservation R gets R of CPU time within
 * P of each release, as late as other work would like it. Each CPU runs, in order:
 *
 *   1. RT work, by earliest deadline, while it is behind s(t) or the guard fires
 *   2. overruns, least attained service first
 *   3. TS tasks that have credit, likewise
 *   4. RT work again: the idle allocation
 *   5. batch tasks, by weighted virtual time
 *
 * Levels 3 and 5 are charged alike, through the tree of cgroups, so what is not
 * reserved is shared as under EEVDF: weights say how much, and LAS says when.
 *
 * Example: a decoder has 10 ms in every 40, beside a compiler and a shell. It
 * runs ahead of the compiler as soon as it wakes, and yields to each keystroke.
 * Only if short jobs keep it waiting for about 30 ms does it hold the CPU.
 *
 * The weakness: time taken by SCHED_FIFO, SCHED_DEADLINE, interrupts and per-CPU
 * kernel threads is outside the promise, beyond the guard's margin.
 *
 * The policy is in <sps/...>, which the simulator and the tests compile too. Here, the
 * callbacks join two halves that know little of each other:
 *
 *   the callbacks
 *   place.h     which CPU, on wake-up           enqueue.h   which queue
 *   dispatch.h  the books, and the next choice  choose.h    each level's task
 *   turn.h      how long it runs                switch.h    the course of a switch
 *   account.h   who used the time               refresh.h   a ledger's mail and deadlines
 *   idle.h      the best idle CPU               speed.h     the frequency governor
 *   siblings.h  core scheduling
 *
 *   reservations                                the fair share
 *   members.h   tasks into loops                ordinary.h  tasks into trees
 *   loops.h     a loop's runnable threads       tree.h      cgroups into trees
 *   home.h      loops into ledgers              fork.h      credit across a fork
 *   recall.h    fetching a thread home          throttle.h  where cpu.max stops a task
 *   lend.h      budget for helpers              balance.h   the balancer
 *   scout.h     threads that may be loops
 *
 *   what all of them use
 *   state.h     settings and maps               queues.h    the dispatch queues
 *   rescue.h    the last resort                 timer.h     choosing between ticks
 *   waits.h     who waits for whom              events.h    the ring buffer, tracing
 *   kernel.h    the kernel's types              kfuncs.h    Linux 6.12 to 7.x
 *
 * The verifier checks a function that is not static once, instead of at every call.
 * Such a function can take no task_struct.
 */
#include "dispatch.h"
#include "enqueue.h"
#include "place.h"
#include "switch.h"

char _license[] SEC("license") = "GPL";

SEC("struct_ops")
s32 BPF_PROG(sps_select_cpu, struct task_struct *p, s32 prev_cpu, u64 wake_flags)
{
	struct sps_task *t = task_of(p);

	return t ? place_waking(p, t, prev_cpu) : prev_cpu;
}

SEC("struct_ops")
void BPF_PROG(sps_enqueue, struct task_struct *p, u64 enq_flags)
{
	struct sps_cpu *c = cpu_at(scx_bpf_task_cpu(p));
	struct sps_task *t = task_of(p);

	if (!c || !t) {
		dsq_insert(p, scx.dsq_local, turn_ns, 0);
		return;
	}
	if (enq_flags & scx.enq_reenq)
		overtaken(c, p, t);
	enqueue(c, p, t, enq_flags);
}

SEC("struct_ops")
void BPF_PROG(sps_dispatch, s32 cpu, struct task_struct *prev)
{
	struct sps_cpu *c = cpu_at(cpu);

	if (c)
		dispatch(c, prev);
}

SEC("struct_ops")
void BPF_PROG(sps_running, struct task_struct *p)
{
	struct sps_cpu *c = cpu_at(scx_bpf_task_cpu(p));
	struct sps_task *t = task_of(p);

	if (c && t)
		running(c, p, t);
}

SEC("struct_ops")
void BPF_PROG(sps_stopping, struct task_struct *p, bool runnable)
{
	struct sps_cpu *c = cpu_at(scx_bpf_task_cpu(p));
	struct sps_task *t = task_of(p);

	if (c && t)
		stopping(c, p, t, runnable);
}

SEC("struct_ops")
bool BPF_PROG(sps_yield, struct task_struct *from, struct task_struct *to)
{
	struct sps_cpu *c = cpu_at(scx_bpf_task_cpu(from));
	struct sps_task *t = task_of(from);

	if (!c || !t)
		return false;
	yield(c, from, t);
	if (to)
		favour(to);
	return true;
}

/* Loaded only where the kernel is known to pass the two in this order. */
SEC("struct_ops")
bool BPF_PROG(sps_core_sched_before, struct task_struct *a, struct task_struct *b)
{
	return wins_core(a, b);
}

/* A higher class may take an idle CPU without any other callback. */
SEC("struct_ops")
void BPF_PROG(sps_update_idle, s32 cpu, bool idle)
{
	struct sps_cpu *c = cpu_at(cpu);

	if (!c)
		return;
	if (idle && is_forced_idle(c)) {
		c->level = SPS_TAKEN;
	} else if (idle) {
		c->level = SPS_IDLE;
		/* During hotplug, the task that ran last may be left in the local queue. */
		if (!is_empty(scx.dsq_local_on | cpu))
			preempt(c);
	} else if (c->level == SPS_IDLE) {
		cpu_account(c, SPS_TAKEN, bpf_ktime_get_ns());
		if (is_asked(c))
			offer_waiting(cpu);
	}
}

/* No other CPU could take what waits in the local queue. Not loaded from Linux 7.1 on. */
SEC("struct_ops")
void BPF_PROG(sps_cpu_release, s32 cpu, struct scx_cpu_release_args *args)
{
	const struct rq *rq = locked_rq(cpu);

	/*
	 * During loading and unloading, the kernel's one FIFO stands in for us. The task would
	 * go to its back, and might at every round. If that is RCU's thread, unloading never ends.
	 */
	if (!rq || !(rq->scx.flags & scx.rq_bypassing))
		scx_bpf_reenqueue_local();
}

SEC("struct_ops.s")
s32 BPF_PROG(sps_init_task, struct task_struct *p, struct scx_init_task_args *args)
{
	struct sps_task *t;

	t = bpf_task_storage_get(&sps_tasks, p, NULL, BPF_LOCAL_STORAGE_GET_F_CREATE);
	if (!t)
		return -ENOMEM;
	t->asleep = true;
	t->slept_ns = bpf_ktime_get_ns();
	t->cpu = NO_CPU;
	t->memory = NO_NUMA_NODE;
	t->work_ns = args->fork ? 0 : p->se.sum_exec_runtime;
	if (args->fork) {
		task_fork(t, bpf_get_current_task_btf());
		member_fork(p, t);
	}
	return 0;
}

SEC("struct_ops")
void BPF_PROG(sps_exit_task, struct task_struct *p, struct scx_exit_task_args *args)
{
	member_exit(p);
}

SEC("struct_ops")
void BPF_PROG(sps_disable, struct task_struct *p)
{
	struct sps_cpu *c = cpu_at(scx_bpf_task_cpu(p));
	struct sps_task *t = task_of(p);

	if (c && t)
		leaving(c, p, t);
}

SEC("struct_ops")
void BPF_PROG(sps_cpu_online, s32 cpu)
{
	struct sps_cpu *c = cpu_at(cpu);

	if (c)
		c->offline = false;
	report_hotplug();
}

SEC("struct_ops")
void BPF_PROG(sps_cpu_offline, s32 cpu)
{
	struct sps_cpu *c = cpu_at(cpu);

	if (c) {
		c->offline = true;
		drain(c);
		tree_withdraw(&c->tree);
	}
	report_hotplug();
}

SEC("struct_ops.s")
s32 BPF_PROG(sps_init)
{
	return queues_create() ?: timers_create();
}

SEC("struct_ops")
void BPF_PROG(sps_exit, struct scx_exit_info *info)
{
	report_exit(info);
}

/* Stands in for the timers where they do not work. */
SEC("perf_event")
int sps_pulse(void *context)
{
	const struct sps_cpu *c = cpu_at(bpf_get_smp_processor_id());

	if (c)
		timer_check(c, bpf_ktime_get_ns());
	return 0;
}

/* The agent runs this before it first uses a piece. */
SEC("syscall")
int sps_create_queue(struct sps_notice *notice)
{
	return scx_bpf_create_dsq(piece_queue(notice->piece), -1);
}

/* The agent runs this after it has changed whether it wants a piece. */
SEC("syscall")
int sps_notify(struct sps_notice *notice)
{
	u32 id = notice->piece;
	struct sps_piece *piece = piece_at(id);

	if (piece) {
		home_post(id);
		kick(piece->cpu, scx.kick_preempt);
	}
	return 0;
}

/* The agent runs this to put a thread in a loop that it has found, or in none. */
SEC("syscall")
int sps_assign(struct sps_assignment *assignment)
{
	struct task_struct *p = bpf_task_from_pid(assignment->thread);
	struct sps_task *t;

	if (!p)
		return 0;
	t = task_of(p);
	if (t)
		member_assign(&t->member, assignment->loop, SPS_NEVER);
	bpf_task_release(p);
	return 0;
}

/* The agent adds the flags, whose values it takes from the running kernel. */
SEC(".struct_ops.link")
struct sched_ext_ops sps_ops = {
	.select_cpu = (void *)sps_select_cpu,
	.enqueue = (void *)sps_enqueue,
	.dispatch = (void *)sps_dispatch,
	.running = (void *)sps_running,
	.stopping = (void *)sps_stopping,
	.yield = (void *)sps_yield,
	.core_sched_before = (void *)sps_core_sched_before,
	.update_idle = (void *)sps_update_idle,
	.cpu_release = (void *)sps_cpu_release,
	.init_task = (void *)sps_init_task,
	.exit_task = (void *)sps_exit_task,
	.disable = (void *)sps_disable,
	.cpu_online = (void *)sps_cpu_online,
	.cpu_offline = (void *)sps_cpu_offline,
	.init = (void *)sps_init,
	.exit = (void *)sps_exit,
	.name = "sps",
};
