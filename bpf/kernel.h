/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The few kernel types that the scheduler reads. libbpf matches their members
 * to the running kernel by name, so the build needs no vmlinux.h.
 */
#ifndef SPS_BPF_KERNEL_H
#define SPS_BPF_KERNEL_H

/* The kernel knows this type by its name, and only newer headers have it. */
#define bpf_task_work uapi_task_work
#include <linux/bpf.h>
#undef bpf_task_work
#include <bpf/bpf_helpers.h>
#include <bpf/bpf_core_read.h>
#include <bpf/bpf_tracing.h>
#include <sps/fixed.h>

#define TASK_RUNNING 0
#define TASK_DEAD 0x80
#define PF_IDLE 0x00000002
#define PF_EXITING 0x00000004
#define PF_USER_WORKER 0x00004000
#define PF_KTHREAD 0x00200000
#define SCHED_BATCH 3
#define SCHED_IDLE 5
#define MAX_RT_PRIO 100
#define NICE_WIDTH 40
#define WEIGHT_IDLEPRIO 3
#define MAX_CGROUP_DEPTH 4096 /* a path has no room for more */
#define NO_NUMA_NODE (-1)
#define RQCF_REQ_SKIP 0x01
#define CLOCK_MONOTONIC 1
#define ENOMEM 12
#define EBUSY 16
#define PID_MAX_LIMIT (1ULL << 22)
#define FUTEX_WAITERS 0x80000000
#define RT_MUTEX_HAS_WAITERS 1ULL
#define NR_FUTEX_X86 202
#define NR_FUTEX_ARM64 98

#define READ_ONCE(x) (*(volatile typeof(x) *)&(x))
#define WRITE_ONCE(x, value) (READ_ONCE(x) = (value))

/*
 * Older compilers and kernels have no barrier for BPF. But an atomic operation whose result
 * is used orders all before it against all after it, and one whose result is not orders nothing.
 * tests/litmus has the protocols that rest on this.
 */
#define smp_store_mb(x, value) ((void)__sync_lock_test_and_set(&(x), value))
#define smp_mb()                          \
	do {                              \
		volatile u32 scratch = 0; \
		smp_store_mb(scratch, 0); \
	} while (0)

#define __relocated __attribute__((preserve_access_index))

struct cpumask {
	unsigned long bits[1];
} __relocated;

struct bpf_map {
	u32 id;
} __relocated;

struct list_head {
	struct list_head *next;
} __relocated;

struct kernfs_node {
	u64 id;
} __relocated;

struct cgroup_subsys_state {
	struct cgroup *cgroup;
	struct cgroup_subsys_state *parent;
} __relocated;

struct cgroup {
	struct cgroup_subsys_state self;
	struct kernfs_node *kn;
} __relocated;

struct css_set {
	struct cgroup *dfl_cgrp;
} __relocated;

struct cfs_bandwidth {
	s64 period;
	u64 quota;
	u64 burst;
} __relocated;

struct autogroup {
	unsigned long id;
} __relocated;

struct task_group {
	struct cgroup_subsys_state css;
	unsigned long shares;
	struct task_group *parent;
	struct autogroup *autogroup;
	struct cfs_bandwidth cfs_bandwidth;
} __relocated;

struct sched_entity {
	u64 sum_exec_runtime;
} __relocated;

struct scx_dispatch_q {
	u64 id;
} __relocated;

struct sched_ext_entity {
	struct scx_dispatch_q *dsq;
	u32 flags;
	struct list_head runnable_node;
	unsigned long runnable_at;
	u64 slice;
	u64 dsq_vtime;
} __relocated;

struct pt_regs___x86 {
	unsigned long di;
	unsigned long orig_ax;
	unsigned long sp;
} __relocated;

struct pt_regs___arm64 {
	u64 sp;
	u64 orig_x0;
	s32 syscallno;
} __relocated;

struct pid {
	unsigned int level;
} __relocated;

struct rt_mutex_base {
	struct task_struct *owner;
} __relocated;

struct rt_mutex_waiter {
	struct rt_mutex_base *lock;
} __relocated;

struct signal_struct {
	struct {
		int counter;
	} __relocated live;
} __relocated;

struct task_struct {
	unsigned int __state;
	unsigned int flags;
	u8 on_cpu;
	int static_prio;
	struct sched_entity se;
	struct sched_ext_entity scx;
	struct task_group *sched_task_group;
	unsigned int policy;
	int nr_cpus_allowed;
	const struct cpumask *cpus_ptr;
	unsigned short migration_disabled;
	unsigned int in_iowait : 1;
	int pid;
	int tgid;
	struct signal_struct *signal;
	struct pid *thread_pid;
	u64 start_time;
	char comm[16];
	struct rt_mutex_waiter *pi_blocked_on;
	struct css_set *cgroups;
	int numa_preferred_nid;
} __relocated;

struct rt_rq {
	int rt_queued;
} __relocated;

struct sched_dl_entity {
	u64 dl_runtime;
} __relocated;

struct scx_rq {
	struct list_head runnable_list;
	u32 flags;
} __relocated;

struct rq {
	unsigned int nr_running;
	unsigned int clock_update_flags;
	struct rt_rq rt;
	struct scx_rq scx;
	struct sched_dl_entity ext_server;
	struct rq *core;
	unsigned int core_enabled;
	unsigned int core_forceidle_count;
} __relocated;

struct scx_init_task_args {
	bool fork;
} __relocated;

struct scx_exit_task_args;
struct scx_cpu_release_args;

enum scx_exit_kind {
	SCX_EXIT_NONE
};

struct scx_exit_info {
	enum scx_exit_kind kind;
	s64 exit_code;
	const char *reason;
	char *msg;
	char *dump;
} __relocated;

/* These three live in our own memory, so their layout is ABI. */
struct bpf_task_work {
	u64 __opaque;
} __attribute__((aligned(8)));

struct bpf_iter_scx_dsq {
	u64 __opaque[6];
} __attribute__((aligned(8)));

struct scx_bpf_dsq_insert_vtime_args {
	u64 dsq_id;
	u64 slice;
	u64 vtime;
	u64 enq_flags;
};

struct sched_ext_ops {
	s32 (*select_cpu)(struct task_struct *p, s32 prev_cpu, u64 wake_flags);
	void (*enqueue)(struct task_struct *p, u64 enq_flags);
	void (*dispatch)(s32 cpu, struct task_struct *prev);
	void (*running)(struct task_struct *p);
	void (*stopping)(struct task_struct *p, bool runnable);
	bool (*yield)(struct task_struct *from, struct task_struct *to);
	bool (*core_sched_before)(struct task_struct *a, struct task_struct *b);
	void (*update_idle)(s32 cpu, bool idle);
	s32 (*init_task)(struct task_struct *p, struct scx_init_task_args *args);
	void (*exit_task)(struct task_struct *p, struct scx_exit_task_args *args);
	void (*disable)(struct task_struct *p);
	void (*cpu_release)(s32 cpu, struct scx_cpu_release_args *args);
	void (*cpu_online)(s32 cpu);
	void (*cpu_offline)(s32 cpu);
	s32 (*init)(void);
	void (*exit)(struct scx_exit_info *info);
	u64 flags;
	u32 exit_dump_len;
	u64 hotplug_seq;
	char name[128];
};

#endif /* SPS_BPF_KERNEL_H */
