/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every constant that is a matter of choice, with the reason for its value. Only a
 * plain half or double stands in the code. A name in _DIV divides what its comment says.
 * Those that depend on the agent's settings are in struct sps_config.
 */
#ifndef SPS_TUNING_H
#define SPS_TUNING_H

#include <sps/fixed.h>

/* Finding jobs */

/* A release may come this much of a period early. Few jobs resume as late as that. */
#define SPS_EARLY_DIV 4
/* The part of a period that passes for jitter. */
#define SPS_JITTER_DIV 8
/* A gap between releases that errs by this little of the jitter is steady: chance seldom does. */
#define SPS_STEADY_DIV 32
/* One steady gap may be luck. This many show that a jump was not jitter. */
#define SPS_STEADY_GAPS 3
/* The jobs over which jitter is forgotten: enough to meet its next peak. */
#define SPS_JITTER_MEMORY 8
/* Likewise the earliest phase, which must outlast the jitter and still follow a drifting clock. */
#define SPS_PHASE_MEMORY 16
/* A job that sleeps for less of its window than this can still be served lazily. */
#define SPS_BLOCKED_DIV 16
/* A wake-up this much of a period from the beat, beyond the jitter, is no timer's lateness. */
#define SPS_BEAT_DIV 64
/* A run that does less than this part of a usual job only looks whether there is work. */
#define SPS_POLL_DIV 8
/* The jobs over which their usual and least sizes are followed: a film's key frames recur in it. */
#define SPS_SIZE_MEMORY 16
/* The agent hears of a watched thread that stays runnable twice in each of its own rounds. */
#define SPS_LONG_RUN_NS (50 * SPS_MSEC)

/* Reservations */

/* Less slack than this part of a quantum is not worth two context switches. */
#define SPS_SLACK_DIV 4
/* RT work starts and stops this part of a quantum early, since a timer may land short. */
#define SPS_MARK_DIV 16
/* A loop that is still runnable after this many early windows has no phase to get back to. */
#define SPS_CATCH_UP_WINDOWS 2
/* With more windows than this, a pass over the ledger costs more than a context switch. */
#define SPS_BUSY_WINDOWS 64
/* What higher classes took is allowed for this long. Audio and control loops recur far sooner. */
#define SPS_TAKEN_MEMORY_NS (2 * SPS_SEC)
/* A task with credit may wait for all of a budget. Up to here, that does not look like a hang. */
#define SPS_LONGEST_WINDOW_NS (200 * SPS_MSEC)
/* The budgets that a loop can save for overruns, which tend to come in runs. It starts with half.
 */
#define SPS_SAVED_WINDOWS 8
/* How far overruns may cut into what they must leave to others: less than anyone would notice. */
#define SPS_OVERRUN_BURST_NS (10 * SPS_MSEC)

/* Lending */

/* The threads of one loop that can lend at a time. */
#define SPS_LOANS 4
/* The helpers in a row that a loan reaches: a server, its lock's holder, and that one's. */
#define SPS_MAX_CHAIN 3
/* A wait of this many periods is a program that has been paused, not a job that is late. */
#define SPS_LOAN_PERIODS 8
/* The places of sleep that a thread remembers. A job seldom has more. */
#define SPS_SITES 8
/* Where a thread also rests, as in an event loop, this many waits in a row are no accident. */
#define SPS_WAITS_TO_TRUST 3
/* A program that catches up, one budget at a time, gets its answers on the beat for a while. */
#define SPS_BEATS_TO_DOUBT 16
/* A job's wait is allowed for until this many later ones, since a lock may seldom be held. */
#define SPS_WAIT_MEMORY 64

/* Least attained service */

/* Longer than a keystroke, a request or a frame takes. A task that has run so long is batch. */
#define SPS_BATCH_NS (20 * SPS_MSEC)
/* Newcomers may slow a job down about this many times. With more, its tail passes EEVDF's. */
#define SPS_LAS_PATIENCE 4
/* A run this short did little but switch. */
#define SPS_SHORT_RUN_NS (150 * SPS_USEC)
/* A turn, while another task waits for one: EEVDF's slice on one CPU. */
#define SPS_TURN_NS (700 * SPS_USEC)
/* A TS task's, and the lead that ends one early. With less, jobs would swap for next to nothing. */
#define SPS_SHORT_TURN_NS (500 * SPS_USEC)

/* The fair share */

/* The most that an entity can save up. It covers a whole job of SPS_BATCH_NS. */
#define SPS_CREDIT_NS (30 * SPS_MSEC)
/* The most that it can owe: a whole loan, and room for the slices that run past that. */
#define SPS_MAX_DEBT_NS (2 * SPS_CREDIT_NS)
/* Credit ends this fraction of it ahead of the others, which spreads the cost of a switch. */
#define SPS_OVERDRAFT_SHIFT 7
/* Idle time earns this many times as much credit, so a task that leaves a fifth never runs out. */
#define SPS_IDLE_WORTH 4
/* How often weights, limits and averages are renewed: the tick of most distributions. */
#define SPS_UPDATE_NS (4 * SPS_MSEC)
/* A cgroup's node outlives the naps of any task for which making it anew would be a cost. */
#define SPS_NODE_LINGER_NS SPS_SEC
/* Each level costs time at every switch. Deeper cgroups count as their ancestor at this depth. */
#define SPS_MAX_DEPTH 32
/* What a CPU may use of a cpu.max before it writes to the line that all CPUs share. */
#define SPS_BILL_NS (500 * SPS_USEC)
/* The longest that debt throttles a cgroup, and so the time over which a limit holds. */
#define SPS_MAX_THROTTLE_NS (60 * SPS_SEC)

/* The last resort */

/* Far longer than a round of any ordinary load, and short enough not to look like a hang. */
#define SPS_OVERDUE_NS (500 * SPS_MSEC)
/* A throttled task is meant to wait, and is overdue this much later. */
#define SPS_THROTTLED_WAIT_NS (6 * SPS_SEC)
/* Enough for progress, and under half of the guard's margin. */
#define SPS_RESCUE_NS (200 * SPS_USEC)
/* Rescues start at 1/256 of a CPU, which the guard's reserve covers, and double each second. */
#define SPS_RESCUE_SHIFT 8
/* The part of that reserve which they must leave, since interrupts cannot be put off. */
#define SPS_INTERRUPTS_DIV 4
/* They save up for as long as SCHED_FIFO tasks tend to hold a CPU before they are throttled. */
#define SPS_RESCUE_BANK_NS (2 * SPS_SEC)
/* Jobs that fit their reservations leave a gap at least this often, or can afford one. */
#define SPS_GAP_NS (100 * SPS_MSEC)
/* A wait that goes before any promise, with time to spare before the watchdog's 30 s. */
#define SPS_DESPERATE_NS (12 * SPS_SEC)

/* Many CPUs */

/* A migration costs a cache, so a busy CPU pulls only after several slices. */
#define SPS_BALANCE_NS (8 * SPS_MSEC)
/* One look in this many goes beyond the shared cache, where a migration costs most. */
#define SPS_FAR_BALANCE 4
/* One look in this many may overshoot. A lopsided split then lasts for tenths of a second. */
#define SPS_BOLD_BALANCE 8
/* A pull may exceed the imbalance by this part, or noise would decide if equals take turns. */
#define SPS_IMBALANCE_DIV 3
/* A task leaves its memory's node only for this many times the imbalance: more than one hog's. */
#define SPS_NUMA_IMBALANCE 3
/* Added to each CPU's capacity, so that the ratio of two tiny ones does not swing. */
#define SPS_BASE_CAPACITY (SPS_ONE / 32)
/* A task this many times as heavy as a CPU's own would leave those under 6% there. */
#define SPS_OUTWEIGH 16
/* The neighbours that a CPU asks for better work at one switch. The rest are asked next. */
#define SPS_NEIGHBOURS 3
/* The CPUs that a wake-up looks at, and the tasks that a search passes over, in some 10 µs. */
#define SPS_SCAN 32
/* A long search for a loop's threads is followed by this many times as long without one. */
#define SPS_RECALL_PAUSE 8
/* A higher class that has held a CPU for this long is more than an interrupt thread. */
#define SPS_ABSENT_NS SPS_MSEC
/* Far longer than a slice, or a hypervisor's pause. A CPU this silent is not scheduling. */
#define SPS_SILENT_NS (250 * SPS_MSEC)
/* A CPU that the kernel has refused a task is going offline, which takes about this long. */
#define SPS_REFUSED_NS (100 * SPS_MSEC)
/* The memory of a CPU's averages, which is that of the kernel's own load tracking. */
#define SPS_AVERAGE_NS (32 * SPS_MSEC)

/* CPU speed */

/* About as many as a CPU has frequencies. With more, the governor would be called for nothing. */
#define SPS_PERF_STEPS 16
/* Up to this step, an idle CPU holds up no CPU that shares its clock, so it need not wake. */
#define SPS_IDLE_PERF_STEP 4
/* A governor that gains a quarter at each request gets from a seventh to the top with these. */
#define SPS_PERF_CLIMBS 8
/* One that samples the load must see a whole idle spell, and may discard the first. */
#define SPS_PERF_DROPS 3
/* The part of the top speed that the first wake-up from I/O asks for, as under schedutil. */
#define SPS_IO_DIV 8

/* Timers */

/* What a timer and a switch take on a slow CPU. Any sooner, and the task would get nowhere. */
#define SPS_MIN_RUN_NS (50 * SPS_USEC)
/* Setting a timer again for less than this costs more than it gains. */
#define SPS_TIMER_SLACK_NS (10 * SPS_USEC)

#endif /* SPS_TUNING_H */
