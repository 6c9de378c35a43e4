/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The layouts of the maps that the agent and the BPF scheduler share. The two
 * are always built together, so these are not a stable interface.
 */
#ifndef SPS_MAPS_H
#define SPS_MAPS_H

#include <sps/cgroup.h>
#include <sps/names.h>
#include <sps/perf.h>
#include <sps/share.h>
#include <sps/table.h>

/* Twice the limit that users see, because a slot is reused only once its tasks have left. */
#define SPS_LOOP_SLOTS 2048
/* Of one group, with its trial. */
#define SPS_MAX_LOOPS 9
/* Of all the programs that are followed. Any more are protected only in their group's cgroup. */
#define SPS_MAX_PROCESSES 16384
#define SPS_MAX_PIECES 16
#define SPS_PARKED_BUCKETS 64

#define sps_cacheline __attribute__((aligned(64)))

/* sps_tags, by the group's key. For a tagged cgroup that is its id. */
struct sps_tag {
	u32 loops[SPS_MAX_LOOPS]; /* ids, which are indices in sps_loops, plus 1 */
	bool watched; /* the agent hears of its threads' runs */
	bool follows; /* processes stay in the group when they leave its cgroup */
	bool yields; /* a process that another group follows stays in that */
	bool solitary; /* the children of a process that it follows are not part of it */
};

struct sps_counters {
	u64 jobs;
	u64 misses;
	u64 overruns;
	u64 doubtful; /* jobs that may or may not have missed */
	u64 used_ns; /* on all CPUs, at any level */
	u64 work_ns; /* that, as on the fastest kind of core */
	u64 lent_ns;
	u64 guaranteed_ns;
	u64 lost_ns; /* budget that was still undelivered at a deadline */
};

/* A thread's wait for a task outside its loop. */
struct sps_loan {
	u64 claim; /* when it expires, with the thread's pid in the low bits, or 0 */
	u32 open; /* the loop's nr_runnable counts it */
	u32 cpu; /* where a helper last ran on it */
};

enum sps_loop_kind {
	SPS_LOOP_GIVEN, /* has the threads that its patterns select */
	SPS_LOOP_FOUND, /* has those that the agent assigns to it */
	SPS_LOOP_TRIAL, /* has all but those, while they are behind. Its windows are no jobs */
};

/* sps_loops. Any CPU writes here, atomically. */
struct sps_loop {
	u64 group; /* the key of its tag, or 0 if the slot is free */
	u32 pieces[SPS_MAX_PIECES]; /* ids, up to the first 0 */
	u64 period_ns;
	u64 reservation_ns;
	struct sps_patterns threads; /* empty for all */
	enum sps_loop_kind kind;

	u32 nr_runnable; /* loops.h has the order in which these four are written */
	u32 nr_wakes; /* times that nr_runnable left 0 */
	u64 woke_ns;
	u64 slept_ns; /* when any thread last did */
	u32 place; /* where the thread that woke it had slept */
	u32 homeless; /* set when a thread may run on none of the homes */

	struct sps_loan loans[SPS_LOANS];
	u64 rested_ns; /* when a thread last woke from a rest */
	u64 crowded_ns; /* when one last did so by itself, while another was runnable */

	bool counted_doubt; /* these two of the job that was last reported */
	bool counted_overrun;
	struct sps_counters counters;
	u32 nr_parked[SPS_PARKED_BUCKETS]; /* threads in ordinary queues, by CPU modulo this */
} sps_cacheline;

/* sps_pieces: the part of a reservation that one CPU serves. Most have one. */
struct sps_piece {
	struct sps_window window;
	u32 loop;
	u32 cpu;
	u32 wanted; /* by the agent */
	u32 attached; /* to the ledger of its CPU */
	u32 posted; /* to that CPU's mailbox */
	u32 next_posted;
	u32 seen_wakes;
	u64 recall_ns; /* from when it may search for parked threads again */
	u64 reported_ns; /* of the current job's guaranteed time */
	u64 abroad_ns; /* lent on other CPUs, and not yet charged to the window */
} sps_cacheline;

/* sps_curves, by CPU. The agent fills the spare table, then flips live. */
struct sps_curve {
	u32 live;
	struct sps_table tables[2];
};

/*
 * Where a CPU is in a switch. Only ops.dispatch() chooses, and the others follow.
 *
 *   state       event                                           next
 *   any         ops.dispatch() keeps the task, or finds none    RUNNING
 *   any         ops.dispatch() takes another                    SWITCHING
 *   any         ops.dispatch() sends the task to a better CPU   SENDING
 *   SWITCHING   that starts, or something overtakes it          RUNNING
 *   RUNNING     sched_yield()                                   YIELDING
 *   any         the kernel stops the task to change a setting   PAUSED
 *   PAUSED      the task has left our class                     RUNNING
 *   PAUSED      it goes on                                      UNCHOSEN
 *   the others  a task starts that is no per-CPU kernel thread  UNCHOSEN
 */
enum sps_switch {
	SPS_RUNNING,
	SPS_SWITCHING,
	SPS_SENDING,
	SPS_YIELDING,
	SPS_PAUSED,
	SPS_UNCHOSEN, /* a choice has been asked for */
};

/* The task that runs. */
struct sps_turn {
	u64 attained_ns; /* when time was last accounted */
	u64 woke_ns;
	u64 weight;
	u32 node;
	u64 began_ns; /* when it got the CPU */
	u64 alone_ns; /* until when it last had the CPU to itself */
	u64 end_ns; /* from when it gives way to a task that is as urgent */
};

/* The task that ran last, while the next is chosen. */
struct sps_incumbent {
	enum sps_level level; /* SPS_IDLE if it is not runnable, or a piece serves it */
	s32 pid;
	u32 piece;
	u32 node;
	bool yields;
	bool rescued;
	u64 vruntime;
};

struct sps_choice {
	enum sps_level level;
	u32 piece;
	u32 lender; /* the piece that pays, if the task is a helper */
	bool keep; /* the incumbent */
};

struct sps_rescue {
	u64 look_ns; /* no task is overdue before this */
	u64 paid_ns; /* until when rescues have used up their share of the CPU */
	u64 gap_ns; /* when the guard could last spare the time */
	u64 left_ns; /* of the rescue that is under way */
	u64 dsq; /* where the longest waiter was last seen */
	s32 pid; /* of the task that is being rescued */
	u32 shift; /* of its share */
	s32 requeued_pid; /* the longest waiter among those that lost their place, or 0 */
	u64 requeued_since; /* in jiffies */
};

/* Shares of a CPU's recent time, and the totals that they have taken in. */
struct sps_averages {
	u64 at_ns;
	u64 idle_ns;
	u64 ordinary_ns;
	u32 busy;
	u32 capacity; /* what reservations and higher classes leave */
};

/* What ties a node to its cgroup. */
struct sps_binding {
	u64 id; /* in sps_cgroups, or 0 if the slot is free */
	u64 task_group; /* an address */
	u32 generation; /* of the slot */
	u32 nr_allowed; /* CPUs, for the task that came last */
	s32 nr_below; /* the runnable tasks of its children, while they are added up */
	s32 nr_tasks; /* what the cgroup's totals hold for this CPU */
	s64 load;
	u64 active_ns; /* when it was last seen with work */
	u64 throttled_until_ns;
};

/* A CPU's untagged work. */
struct sps_tree {
	u32 nr_ts; /* no more than this many tasks are in the CPU's TS queue */
	bool published; /* some cgroup's totals hold a load for this CPU */
	bool stale; /* the TS queue may hold tasks whose cgroup has no credit left */
	u64 quota_ns; /* the least cpu.max of any node with work, or 0 */
	u64 unthrottle_ns; /* the earliest of any node, or 0 if none is throttled */
	struct sps_fair fair;
	struct sps_binding bindings[SPS_MAX_NODES];
} sps_cacheline;

/* sps_cpus. Anyone may read it without a lock, for a hint. */
struct sps_cpu {
	/* Written by the agent */
	u32 id;
	u32 neighbour; /* the next in a ring of the CPUs that share a cache */
	u32 sibling; /* another thread of the core, or id */
	u32 speed; /* as a share of that of the fastest kind of core */
	s32 numa_node;
	bool nohz_full;

	/* By the hotplug callbacks */
	bool offline;

	/* By anyone, who then kicks it */
	u32 mailbox; /* see home.h */
	u32 asked_by; /* a piece whose helper is pinned here, or 0 */
	u32 probe; /* the neighbour that it asks for work next */
	u64 choose_ns; /* when it must choose again. Without its lock, only 0, for at once */

	/* By its timer too */
	u64 timer_ns; /* when that fires here, or 0 */
	u64 nr_timers;

	/* The rest, only under its run-queue lock */
	u64 rq; /* the address of its struct rq */
	enum sps_switch state;
	enum sps_level level;
	u32 piece; /* that the running task is charged to, or 0 */
	u32 lender; /* the piece, of any CPU, for which that task is a helper, or 0 */
	u64 since_ns; /* when time was last accounted */
	struct sps_turn turn;

	struct sps_incumbent incumbent; /* these two mean nothing outside ops.dispatch() */
	struct sps_choice choice;

	u64 update_ns; /* when its weights, limits and averages are next renewed */
	u64 balance_ns;
	u64 send_ns; /* when it next looks for a better CPU for its only task */
	s32 favoured; /* the pid of a waiting task to which another has yielded, or 0 */
	u64 refused_until_ns; /* it takes no task from another CPU before then */
	u32 victim; /* the CPU that it tries to pull from next */
	u32 perf; /* the performance level that it has asked for */
	struct sps_governor governor;
	struct sps_averages averages;
	struct sps_rescue rescue;
	struct sps_ledger ledger;

	u64 level_ns[SPS_NR_LEVELS];
	u64 nr_plans;
	u64 nr_rescues;
	u64 nr_lost_events;

	struct sps_tree tree;
} sps_cacheline;

/* The argument of the programs sps_notify and sps_create_queue. */
struct sps_notice {
	u32 piece;
};

/* The argument of the program sps_assign. */
struct sps_assignment {
	s32 thread;
	u32 loop;
};

/* Values of the running kernel's enums, which the agent reads from its BTF. */
struct sps_kernel_enums {
	u64 dsq_local;
	u64 dsq_local_on;
	u64 enq_wakeup;
	u64 enq_preempt;
	u64 enq_reenq;
	u64 enq_last;
	u64 enq_immed; /* 0 before Linux 7.1 */
	u64 kick_idle;
	u64 kick_preempt;
	u64 rq_bypassing; /* 0 where the kernel has no such flag */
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
