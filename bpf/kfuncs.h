/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every kfunc that the scheduler calls, for Linux 6.12 to 7.x.
 *
 * Each renamed one is declared weak in all its forms. The verifier knows which
 * exist and drops the other branches. If none does, the last call stays
 * unresolved and the program does not load. libbpf strips one ___suffix from a
 * name, so a kernel name that has its own needs a second.
 */
#ifndef SPS_BPF_KFUNCS_H
#define SPS_BPF_KFUNCS_H

#include "kernel.h"

/* clang 14 would leave this type out of the BTF, and the prototypes below would not match. */
__hidden const struct cpumask cpumask_in_btf;

bool bpf_cpumask_test_cpu(u32 cpu, const struct cpumask *mask) __ksym;
int bpf_iter_scx_dsq_new(struct bpf_iter_scx_dsq *it, u64 dsq, u64 flags) __ksym;
struct task_struct *bpf_iter_scx_dsq_next(struct bpf_iter_scx_dsq *it) __ksym;
void bpf_iter_scx_dsq_destroy(struct bpf_iter_scx_dsq *it) __ksym;
s32 scx_bpf_create_dsq(u64 dsq, s32 node) __ksym;
s32 scx_bpf_dsq_nr_queued(u64 dsq) __ksym;
void scx_bpf_kick_cpu(s32 cpu, u64 flags) __ksym;
s32 scx_bpf_pick_idle_cpu(const struct cpumask *allowed, u64 flags) __ksym;
bool scx_bpf_test_and_clear_cpu_idle(s32 cpu) __ksym;
s32 scx_bpf_task_cpu(const struct task_struct *p) __ksym;

/* 6.12, and gone in 6.17 */
void scx_bpf_dispatch(struct task_struct *p, u64 dsq, u64 slice, u64 flags) __ksym __weak;
void scx_bpf_dispatch_vtime(struct task_struct *p, u64 dsq, u64 slice, u64 vtime,
			    u64 flags) __ksym __weak;
bool scx_bpf_consume(u64 dsq) __ksym __weak;
void scx_bpf_dispatch_from_dsq_set_vtime(struct bpf_iter_scx_dsq *it, u64 vtime) __ksym __weak;
bool scx_bpf_dispatch_vtime_from_dsq(struct bpf_iter_scx_dsq *it, struct task_struct *p, u64 dsq,
				     u64 flags) __ksym __weak;

/* 6.12, and deprecated in 6.19 */
u32 scx_bpf_reenqueue_local(void) __ksym __weak;

/* 6.12, and gone in 7.3 */
struct rq *scx_bpf_cpu_rq(s32 cpu) __ksym __weak;

/* 6.13 */
void scx_bpf_dsq_insert(struct task_struct *p, u64 dsq, u64 slice, u64 flags) __ksym __weak;
void scx_bpf_dsq_insert_vtime(struct task_struct *p, u64 dsq, u64 slice, u64 vtime,
			      u64 flags) __ksym __weak;
bool scx_bpf_dsq_move_to_local(u64 dsq) __ksym __weak;
void scx_bpf_dsq_move_set_vtime(struct bpf_iter_scx_dsq *it, u64 vtime) __ksym __weak;
bool scx_bpf_dsq_move_vtime(struct bpf_iter_scx_dsq *it, struct task_struct *p, u64 dsq,
			    u64 flags) __ksym __weak;

/* 6.18 */
struct rq *scx_bpf_locked_rq(void) __ksym __weak;

/* 6.19 */
bool scx_bpf_dsq_insert___v2___sps(struct task_struct *p, u64 dsq, u64 slice,
				   u64 flags) __ksym __weak;
bool __scx_bpf_dsq_insert_vtime(struct task_struct *p,
				struct scx_bpf_dsq_insert_vtime_args *args) __ksym __weak;
bool scx_bpf_task_set_slice(struct task_struct *p, u64 slice) __ksym __weak;
void scx_bpf_reenqueue_local___v2___sps(void) __ksym __weak;

/* 7.1 */
bool scx_bpf_dsq_move_to_local___v2___sps(u64 dsq, u64 flags) __ksym __weak;

static __always_inline void dsq_insert(struct task_struct *p, u64 dsq, u64 slice, u64 flags)
{
	if (bpf_ksym_exists(scx_bpf_dsq_insert___v2___sps))
		scx_bpf_dsq_insert___v2___sps(p, dsq, slice, flags);
	else if (bpf_ksym_exists(scx_bpf_dsq_insert))
		scx_bpf_dsq_insert(p, dsq, slice, flags);
	else
		scx_bpf_dispatch(p, dsq, slice, flags);
}

/* The slice is left for ops.running() to set. */
static __always_inline void dsq_insert_sorted(struct task_struct *p, u64 dsq, u64 key)
{
	if (bpf_ksym_exists(__scx_bpf_dsq_insert_vtime)) {
		struct scx_bpf_dsq_insert_vtime_args args = { .dsq_id = dsq, .vtime = key };

		__scx_bpf_dsq_insert_vtime(p, &args);
	} else if (bpf_ksym_exists(scx_bpf_dsq_insert_vtime)) {
		scx_bpf_dsq_insert_vtime(p, dsq, 0, key, 0);
	} else {
		scx_bpf_dispatch_vtime(p, dsq, 0, key, 0);
	}
}

/* Takes the first task of @dsq that may run on this CPU. Only for ops.dispatch(). */
static __always_inline bool dsq_take(u64 dsq)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local___v2___sps))
		return scx_bpf_dsq_move_to_local___v2___sps(dsq, 0);
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local))
		return scx_bpf_dsq_move_to_local(dsq);
	return scx_bpf_consume(dsq);
}

/* Gives the task that dsq_move() moves next a new key. */
static __always_inline void dsq_rekey(struct bpf_iter_scx_dsq *it, u64 key)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move_set_vtime))
		scx_bpf_dsq_move_set_vtime(it, key);
	else
		scx_bpf_dispatch_from_dsq_set_vtime(it, key);
}

/* Moves @p, which @it has reached, to its place in @dsq. Only for ops.dispatch(). */
static __always_inline bool dsq_move(struct bpf_iter_scx_dsq *it, struct task_struct *p, u64 dsq)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move_vtime))
		return scx_bpf_dsq_move_vtime(it, p, dsq, 0);
	return scx_bpf_dispatch_vtime_from_dsq(it, p, dsq, 0);
}

static __always_inline void set_slice(struct task_struct *p, u64 slice)
{
	if (bpf_ksym_exists(scx_bpf_task_set_slice))
		scx_bpf_task_set_slice(p, slice);
	else
		p->scx.slice = slice;
}

/* Whether @cpu, which is in ops.dispatch(), has a runnable SCHED_FIFO or SCHED_RR task. */
static __always_inline bool rt_class_queued(s32 cpu)
{
	struct rq *rq = NULL;

	if (bpf_ksym_exists(scx_bpf_locked_rq))
		rq = scx_bpf_locked_rq();
	else if (bpf_ksym_exists(scx_bpf_cpu_rq))
		rq = scx_bpf_cpu_rq(cpu);
	return rq && rq->rt.rt_queued;
}

/*
 * Whether such a task is about to take @cpu. Older kernels call ops.dispatch() even
 * then, and the task that it picks would be stuck behind that one. Kernels with a
 * deadline server for sched_ext call it only when they mean it.
 */
static __always_inline bool rt_class_waits(s32 cpu)
{
	struct rq *rq = NULL;

	return !bpf_core_field_exists(rq->ext_server) && rt_class_queued(cpu);
}

/*
 * One may also wake while dsq_take() has let go of the lock. Then the chosen task
 * is sent through ops.enqueue() again, unless it gets to run first. Kernels before
 * 6.19 allow that only in ops.cpu_release().
 */
static __always_inline void requeue_if_overtaken(s32 cpu)
{
	if (bpf_ksym_exists(scx_bpf_reenqueue_local___v2___sps) && rt_class_queued(cpu))
		scx_bpf_reenqueue_local___v2___sps();
}

#endif /* SPS_BPF_KFUNCS_H */
