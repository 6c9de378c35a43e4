/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every kfunc that the scheduler calls, for Linux 6.12 to 7.x.
 *
 * Each renamed one is declared weak in all its forms. The verifier knows which
 * exist and drops the other branches. If none does, the last call stays
 * unresolved and the program does not load. libbpf strips one ___suffix from a
 * name, so a kernel name that has its own needs a second, and it takes a form
 * whose prototype differs from the kernel's for missing.
 */
#ifndef SPS_BPF_KFUNCS_H
#define SPS_BPF_KFUNCS_H

#include "kernel.h"

/* clang 14 would leave these types out of the BTF, and the prototypes below would not match. */
__hidden const struct cpumask cpumask_in_btf;
__hidden const struct bpf_map map_in_btf;

u32 bpf_cpumask_any_and_distribute(const struct cpumask *a, const struct cpumask *b) __ksym;
bool bpf_cpumask_test_cpu(u32 cpu, const struct cpumask *mask) __ksym;
struct task_struct *bpf_task_from_pid(s32 pid) __ksym;
void bpf_task_release(struct task_struct *p) __ksym;
void bpf_rcu_read_lock(void) __ksym;
void bpf_rcu_read_unlock(void) __ksym;
int bpf_iter_scx_dsq_new(struct bpf_iter_scx_dsq *it, u64 dsq, u64 flags) __ksym;
struct task_struct *bpf_iter_scx_dsq_next(struct bpf_iter_scx_dsq *it) __ksym;
void bpf_iter_scx_dsq_destroy(struct bpf_iter_scx_dsq *it) __ksym;
u32 scx_bpf_cpuperf_cap(s32 cpu) __ksym;
void scx_bpf_cpuperf_set(s32 cpu, u32 perf) __ksym;
s32 scx_bpf_create_dsq(u64 dsq, s32 node) __ksym;
s32 scx_bpf_dsq_nr_queued(u64 dsq) __ksym;
const struct cpumask *scx_bpf_get_online_cpumask(void) __ksym;
void scx_bpf_put_cpumask(const struct cpumask *mask) __ksym;
const struct cpumask *scx_bpf_get_idle_cpumask(void) __ksym;
const struct cpumask *scx_bpf_get_idle_smtmask(void) __ksym;
void scx_bpf_put_idle_cpumask(const struct cpumask *mask) __ksym;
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
bool scx_bpf_dispatch_from_dsq(struct bpf_iter_scx_dsq *it, struct task_struct *p, u64 dsq,
			       u64 flags) __ksym __weak;
bool scx_bpf_dispatch_vtime_from_dsq(struct bpf_iter_scx_dsq *it, struct task_struct *p, u64 dsq,
				     u64 flags) __ksym __weak;

/* 6.12, and deprecated in 6.19 */
u32 scx_bpf_reenqueue_local(void) __ksym __weak;

/* 6.12, and gone in 7.3 */
struct rq *scx_bpf_cpu_rq(s32 cpu) __ksym __weak;

/* 6.13 */
struct task_struct *bpf_task_from_vpid(s32 vpid) __ksym __weak;
void scx_bpf_dsq_insert(struct task_struct *p, u64 dsq, u64 slice, u64 flags) __ksym __weak;
void scx_bpf_dsq_insert_vtime(struct task_struct *p, u64 dsq, u64 slice, u64 vtime,
			      u64 flags) __ksym __weak;
bool scx_bpf_dsq_move_to_local(u64 dsq) __ksym __weak;
void scx_bpf_dsq_move_set_vtime(struct bpf_iter_scx_dsq *it, u64 vtime) __ksym __weak;
bool scx_bpf_dsq_move(struct bpf_iter_scx_dsq *it, struct task_struct *p, u64 dsq,
		      u64 flags) __ksym __weak;
bool scx_bpf_dsq_move_vtime(struct bpf_iter_scx_dsq *it, struct task_struct *p, u64 dsq,
			    u64 flags) __ksym __weak;

/* 6.18 */
struct rq *scx_bpf_locked_rq(void) __ksym __weak;
typedef int (*task_work_fn)(struct bpf_map *map, void *key, void *value);
int bpf_task_work_schedule_resume_impl(struct task_struct *p, struct bpf_task_work *work, void *map,
				       task_work_fn callback, void *aux) __ksym __weak;

/* 6.19 */
bool scx_bpf_dsq_insert___v2___sps(struct task_struct *p, u64 dsq, u64 slice,
				   u64 flags) __ksym __weak;
bool __scx_bpf_dsq_insert_vtime(struct task_struct *p,
				struct scx_bpf_dsq_insert_vtime_args *args) __ksym __weak;
bool scx_bpf_task_set_slice(struct task_struct *p, u64 slice) __ksym __weak;

/* 7.0 */
int bpf_task_work_schedule_resume(struct task_struct *p, struct bpf_task_work *work, void *map,
				  task_work_fn callback) __ksym __weak;

/* 7.1 */
bool scx_bpf_dsq_move_to_local___v2___sps(u64 dsq, u64 flags) __ksym __weak;

/* Announced: the ___v2 forms take over the plain names */
bool scx_bpf_dsq_insert___sps(struct task_struct *p, u64 dsq, u64 slice, u64 flags) __ksym __weak;
bool scx_bpf_dsq_move_to_local___sps(u64 dsq, u64 flags) __ksym __weak;

static __always_inline void dsq_insert(struct task_struct *p, u64 dsq, u64 slice, u64 flags)
{
	if (bpf_ksym_exists(scx_bpf_dsq_insert___v2___sps))
		scx_bpf_dsq_insert___v2___sps(p, dsq, slice, flags);
	else if (bpf_ksym_exists(scx_bpf_dsq_insert___sps))
		scx_bpf_dsq_insert___sps(p, dsq, slice, flags);
	else if (bpf_ksym_exists(scx_bpf_dsq_insert))
		scx_bpf_dsq_insert(p, dsq, slice, flags);
	else
		scx_bpf_dispatch(p, dsq, slice, flags);
}

static __always_inline void dsq_insert_sorted(struct task_struct *p, u64 dsq, u64 slice, u64 key)
{
	if (bpf_ksym_exists(__scx_bpf_dsq_insert_vtime)) {
		struct scx_bpf_dsq_insert_vtime_args args = { .dsq_id = dsq,
							      .slice = slice,
							      .vtime = key };

		__scx_bpf_dsq_insert_vtime(p, &args);
	} else if (bpf_ksym_exists(scx_bpf_dsq_insert_vtime)) {
		scx_bpf_dsq_insert_vtime(p, dsq, slice, key, 0);
	} else {
		scx_bpf_dispatch_vtime(p, dsq, slice, key, 0);
	}
}

/* Takes the first task of @dsq that may run on this CPU. @flags are for Linux 7.1 and later. */
static __always_inline bool dsq_move_to_local(u64 dsq, u64 flags)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local___v2___sps))
		return scx_bpf_dsq_move_to_local___v2___sps(dsq, flags);
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local___sps))
		return scx_bpf_dsq_move_to_local___sps(dsq, flags);
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local))
		return scx_bpf_dsq_move_to_local(dsq);
	return scx_bpf_consume(dsq);
}

/* Moves @p, if it has been in the queue of @it since that began, to a local queue. */
static __always_inline bool dsq_move(struct bpf_iter_scx_dsq *it, struct task_struct *p, u64 dsq,
				     u64 flags)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move))
		return scx_bpf_dsq_move(it, p, dsq, flags);
	return scx_bpf_dispatch_from_dsq(it, p, dsq, flags);
}

/* Likewise, to its place by @key in a queue of ours. */
static __always_inline bool dsq_move_sorted(struct bpf_iter_scx_dsq *it, struct task_struct *p,
					    u64 dsq, u64 key)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move_vtime)) {
		scx_bpf_dsq_move_set_vtime(it, key);
		return scx_bpf_dsq_move_vtime(it, p, dsq, 0);
	}
	scx_bpf_dispatch_from_dsq_set_vtime(it, key);
	return scx_bpf_dispatch_vtime_from_dsq(it, p, dsq, 0);
}

static __always_inline void set_slice(struct task_struct *p, u64 slice)
{
	if (bpf_ksym_exists(scx_bpf_task_set_slice))
		scx_bpf_task_set_slice(p, slice);
	else
		p->scx.slice = slice;
}

static __always_inline bool has_task_work(void)
{
	if (bpf_ksym_exists(bpf_task_work_schedule_resume))
		return true;
	barrier(); /* or clang would merge the two addresses, which the verifier forbids */
	return bpf_ksym_exists(bpf_task_work_schedule_resume_impl);
}

/* Has @p run @callback as it next returns to user space. @work is in @map. Returns 0 or -errno. */
static __always_inline int call_on_return(struct task_struct *p, struct bpf_task_work *work,
					  void *map, task_work_fn callback)
{
	if (bpf_ksym_exists(bpf_task_work_schedule_resume))
		return bpf_task_work_schedule_resume(p, work, map, callback);
	return bpf_task_work_schedule_resume_impl(p, work, map, callback, NULL);
}

/* The run queue of @cpu, which the kernel has locked for this call. */
static __always_inline struct rq *locked_rq(s32 cpu)
{
	if (bpf_ksym_exists(scx_bpf_locked_rq))
		return scx_bpf_locked_rq();
	return scx_bpf_cpu_rq(cpu);
}

#endif /* SPS_BPF_KFUNCS_H */
