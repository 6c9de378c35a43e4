/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the kernel can tell of a sleep: where the task sleeps, who holds the lock
 * that it wants, and who ends the sleep.
 */
#ifndef SPS_BPF_WAITS_H
#define SPS_BPF_WAITS_H

#include "state.h"

/* The system call that a task is in. */
struct system_call {
	bool made; /* else it entered the kernel by an interrupt or a fault */
	bool futex;
	u32 number;
	u64 stack;
	u64 argument; /* the first */
};

static __always_inline struct system_call system_call_of(struct task_struct *p)
{
	const struct pt_regs___x86 *x86 = (const void *)bpf_task_pt_regs(p);
	const struct pt_regs___arm64 *arm64 = (const void *)x86;
	struct system_call call = { .made = !(p->flags & PF_KTHREAD) };

	if (bpf_core_field_exists(x86->orig_ax)) {
		call.made &= (s32)x86->orig_ax >= 0;
		call.number = x86->orig_ax;
		call.futex = x86->orig_ax == NR_FUTEX_X86;
		call.stack = x86->sp;
		call.argument = x86->di;
	} else if (bpf_core_field_exists(arm64->syscallno)) {
		call.made &= arm64->syscallno >= 0;
		call.number = arm64->syscallno;
		call.futex = arm64->syscallno == NR_FUTEX_ARM64;
		call.stack = arm64->sp;
		call.argument = arm64->orig_x0;
	}
	return call;
}

/* Where the registers are unknown, all of a task's sleeps are at one place. */
static __always_inline struct sps_site_key place_of(struct task_struct *p)
{
	struct system_call call = system_call_of(p);

	return (struct sps_site_key){ .path = ((u32)call.stack ^ call.number << 22) | 1,
				      .object = (u32)call.argument };
}

/* The holder of the priority-inheriting lock that @p waits for, or 0. */
static __always_inline s32 pi_owner(const struct task_struct *p)
{
	u64 owner = (u64)BPF_CORE_READ(p, pi_blocked_on, lock, owner) & ~RT_MUTEX_HAS_WAITERS;

	return owner ? BPF_CORE_READ((struct task_struct *)owner, pid) : 0;
}

/* The start of a pthread_mutex_t, on 64-bit machines. */
struct glibc_mutex {
	u32 futex; /* 2 with waiters, or the owner and flags if the mutex is robust */
	u32 count;
	s32 owner;
	u32 nr_users;
	u32 kind;
};

#define MUTEX_TYPE 0x03
#define MUTEX_RECURSIVE 0x01
#define MUTEX_ROBUST 0x10
#define MUTEX_SHARED 0x80
#define MUTEX_ELISION 0x300

/* Rust's locks and malloc's wait on a futex of 2 as well, with anything at all behind it. */
static __always_inline bool is_held_mutex(const struct glibc_mutex *mutex)
{
	bool robust = mutex->kind & MUTEX_ROBUST;

	return !(mutex->kind & ~(MUTEX_TYPE | MUTEX_ROBUST | MUTEX_SHARED | MUTEX_ELISION)) &&
	       mutex->futex == (robust ? mutex->owner | FUTEX_WAITERS : 2) && mutex->owner > 0 &&
	       mutex->nr_users &&
	       (robust || (mutex->kind & MUTEX_TYPE) == MUTEX_RECURSIVE || !mutex->count);
}

/*
 * The holder of the plain mutex that the current task @p is about to sleep on, or 0.
 * The kernel does not know it, but glibc notes it beside the futex.
 */
static __always_inline s32 mutex_owner(struct task_struct *p)
{
	struct system_call call = system_call_of(p);
	struct task_struct *owner = NULL;
	struct glibc_mutex mutex;
	s32 pid;

	if (!call.futex || bpf_probe_read_user(&mutex, sizeof(mutex), (void *)call.argument) ||
	    !is_held_mutex(&mutex))
		return 0;
	if (bpf_ksym_exists(bpf_task_from_vpid))
		owner = bpf_task_from_vpid(mutex.owner);
	else if (!BPF_CORE_READ(p, thread_pid, level))
		owner = bpf_task_from_pid(mutex.owner);
	if (!owner)
		return 0;
	pid = mutex.kind & MUTEX_SHARED || owner->tgid == p->tgid ? owner->pid : 0;
	bpf_task_release(owner);
	return pid;
}

/* Whether this CPU serves an interrupt. Its per-CPU data is found from its run queue's. */
static __always_inline bool in_interrupt(void)
{
	const struct sps_cpu *c = cpu_at(bpf_get_smp_processor_id());

	/* Any type that starts with a word will do, and a helper's call would cost far more. */
	return c && irq_regs_from_rq &&
	       bpf_core_cast((void *)(c->rq + irq_regs_from_rq), struct cpumask)->bits[0];
}

/* The task whose system call causes the wake-up under way, or NULL for a timer or a device. */
static __always_inline struct task_struct *waking_task(void)
{
	struct task_struct *p = bpf_get_current_task_btf();

	return system_call_of(p).made && !in_interrupt() ? p : NULL;
}

#endif /* SPS_BPF_WAITS_H */
