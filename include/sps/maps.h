/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The layouts of the maps that the agent and the BPF scheduler share. The two
 * are always built together, so these are not a stable interface.
 */
#ifndef SPS_MAPS_H
#define SPS_MAPS_H

#include <sps/floor.h>
#include <sps/share.h>
#include <sps/table.h>

#define SPS_MAX_CPUS 1024
#define SPS_CPU_WORDS (SPS_MAX_CPUS / 64)
/* Twice the limit that users see, because a slot is reused only once its tasks have left. */
#define SPS_GROUP_SLOTS 2048
#define SPS_MAX_PIECES 16

#define sps_cacheline __attribute__((aligned(64)))

/* sps_tags, by cgroup id. */
struct sps_tag {
	u64 period_ns;
	u64 deadline_ns;
	u64 reservation_ns;
	u32 group; /* its id: the index in sps_groups, plus 1 */
	u32 nr_pieces;
};

struct sps_counters {
	u64 jobs;
	u64 misses;
	u64 overruns;
	u64 used_ns; /* on all CPUs, at any level */
	u64 guaranteed_ns;
	u64 lost_ns; /* budget that was still undelivered at a deadline */
};

/* sps_groups. Any CPU writes here, atomically. */
struct sps_group {
	u64 cgroup_id;
	u32 pieces[SPS_MAX_PIECES]; /* ids, up to the first 0 */

	u32 nr_runnable;
	u32 nr_parked; /* runnable threads that wait in ordinary queues */
	u32 nr_wakes; /* times that nr_runnable left 0 */
	u64 woke_ns;
	u64 slept_ns;
	u32 astray; /* set when a thread may run on none of the homes */

	struct sps_counters counters;
	u64 parked[SPS_CPU_WORDS]; /* CPUs whose ordinary queues may hold a thread */
} sps_cacheline;

/* What a piece that never sleeps gives up, when its CPU runs nothing else. */
struct sps_levy {
	u64 review_ns;
	u64 base_ns; /* the CPU's unreserved time at the last review, plus switches since */
	u64 size_ns;
	u64 due_ns; /* what is not yet paid of that */
};

/* sps_pieces: the part of a reservation that one CPU serves. Most have one. */
struct sps_piece {
	struct sps_window window;
	u32 group;
	u32 cpu;
	u32 wanted; /* by the agent */
	u32 attached; /* to the ledger of its CPU */
	u32 posted; /* to that CPU's mailbox */
	u32 next_posted;
	u32 seen_wakes;
	u64 recall_ns; /* from when it may search for parked threads again */
	struct sps_levy levy;
} sps_cacheline;

/* sps_curves, by CPU. The agent fills the spare table, then flips live. */
struct sps_curve {
	u32 live;
	struct sps_table tables[2];
};

/* The task that ran last, while the next is chosen. */
struct sps_incumbent {
	enum sps_level level; /* SPS_IDLE if it is not runnable, or has a seat */
	u32 seat; /* the piece that it can be served by */
	u64 vtime;
};

struct sps_choice {
	enum sps_level level;
	u32 piece;
	u64 slice_ns;
	u64 owed_ns; /* to a starved task, for this to count as its turn */
	bool keep; /* the incumbent */
	bool pending; /* the chosen task does not run yet */
};

/* sps_cpus. Written under the CPU's run-queue lock, but for offline, kicked and the mailbox. */
struct sps_cpu {
	u32 id;
	u32 neighbour; /* the next in a ring of the CPUs that share a cache */
	u32 sibling; /* another thread of the core, or id */
	bool offline;
	bool kicked; /* it will choose again in a moment */
	bool rekicked; /* ops.running() has asked for that since the last ops.dispatch() */
	bool handed; /* its local queue has a task that ops.dispatch() did not choose */
	bool starving; /* its starved queue has tasks */
	bool helping; /* ward_queue is worse off than that */
	bool thronged; /* with so many batch tasks that a round needs short slices */

	enum sps_level level;
	u32 piece; /* that the running task is charged to, or 0 */
	u64 since_ns; /* when time was last accounted */
	u64 attained_ns; /* by the running task, at since_ns */
	u64 shielded_ns; /* until when no wake-up preempts it */
	u64 began_ns; /* when it got the CPU */
	u64 calm_ns; /* until when it is known to have no task waiting */
	u32 mailbox;

	struct sps_incumbent incumbent;
	struct sps_choice choice;
	u64 choose_ns; /* when it must choose again */
	u64 timer_ns;

	u64 vtime;
	u64 vtime_offset; /* to compare vtime with another CPU's */
	u64 stride; /* the virtual time of the latest batch slice */

	/* From when each chore may be done again, and whom to look at next */
	u64 calm_check_ns;
	u64 balance_ns;
	u64 visit_ns;
	u64 sweep_ns;
	u64 ward_ns;
	u32 probe;
	u32 far_probe;
	u32 ward;
	u64 ward_queue;

	u64 robbed_ns; /* what higher classes have lately taken, beyond an eighth of the time */
	struct sps_floor batch_floor;
	struct sps_floor rescue_floor;
	struct sps_floor ordinary_floor;
	struct sps_ledger ledger;

	u64 level_ns[SPS_NR_LEVELS];
	u64 nr_plans;
	u64 nr_timers;
	u64 nr_rescues;
	u64 nr_lost_events;
} sps_cacheline;

/* The argument of the program sps_notify. */
struct sps_notice {
	u32 piece;
};

/* Values of the running kernel's enums, which the agent reads from its BTF. */
struct sps_kernel_enums {
	u64 dsq_local;
	u64 enq_wakeup;
	u64 enq_preempt;
	u64 enq_reenq;
	u64 kick_idle;
	u64 kick_preempt;
	u64 pick_idle_core;
	u64 task_queued;
};

/* Why the kernel unloaded the scheduler. kind is written last. */
struct sps_exit {
	s64 code;
	s32 kind;
	char reason[128];
	char message[1024];
};

#endif /* SPS_MAPS_H */
