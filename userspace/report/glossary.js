// SPDX-License-Identifier: GPL-2.0
// The terms of a report. Each is explained where the page first uses it.
'use strict';

// The columns of the table, by name.
const CONTENDERS = new Map([
  ['priority', 'Reserved work always runs first.'],
  ['gps', 'Reserved work gets a steady share of the CPU.'],
  ['edl', 'Reserved work waits until the last moment, unless the CPU is idle.'],
  ['sps-classic', 'Reserved work gets a share that grows toward its deadline, on a learnt curve.'],
  ['sps', 'The default of scx_sps: a learnt share that grows toward the deadline, taken only ' +
          'while a job is behind. Hogs go last.'],
  ['sps-run', 'scx_sps, with each task with deadlines started by `spsctl run` and told nothing more.'],
  ['floor', 'The same tasks with nothing to compete with.'],
  ['eevdf', 'Linux\'s own scheduler, which knows no deadlines.'],
  ['eevdf-weight', 'Linux\'s own scheduler, with more weight for the tasks with deadlines.'],
  ['fifo', 'SCHED_FIFO: the tasks with deadlines always run first.'],
  ['deadline', 'SCHED_DEADLINE, which stops a job when its reservation is spent.'],
  ['deadline-grub', 'SCHED_DEADLINE, where a job may also use spare time.'],
  ['scx_simple', 'The example scheduler of sched_ext, which knows no deadlines.'],
  ['fair-shares', 'All tasks take turns by weight, and nothing is reserved.'],
  ['las', 'Adds least attained service: the job that has run least goes first.'],
  ['reservation', 'Adds the reservations, and runs reserved work first.'],
  ['lazy', 'Reserved work now waits until the last moment, or runs in place of hogs and idling.'],
  ['reclaim', 'Work that was done early now lets the rest wait longer.'],
]);

// How to spot a term, its name, and its meaning.
const TERMS = [
  [/short jobs/i, 'Short jobs', 'Work without a deadline, such as requests: sooner is better.'],
  [/\breserv/i, 'Reservation', 'The CPU time that a task is promised for each job.'],
  [/\b(period|deadline)s?\b/, 'Period', 'The time between a task\'s jobs. Each is due when the next arrives.'],
  [/\bhogs?\b/i, 'Hog', 'A task that never sleeps, such as a compiler.'],
  [/processor fluid/, 'Fluid processor', 'An ideal CPU that can be divided at will.'],
  [/\bquantum\b/, 'Quantum', 'How long a task runs before the scheduler chooses again.'],
  [/\bprofiling\b/, 'Profiling', 'What is learnt of a job\'s CPU time: all of it (naive), what ' +
      'was not done in idle time (guaranteed), or that less the usual idle time (discounted).'],
  [/\bguard off\b/, 'Guard', 'The check that runs reserved work flat out when a deadline is near.'],
  [/\bseeds?\b/, 'Seed', 'Fixes the random tasks and job lengths of one run.'],
  [/\bSRT\b/, 'SRT', 'Soft real-time: a task with deadlines and a reservation.'],
  [/\bBroken\b/, 'Broken', 'Missed, though the job began on time and fitted its reservation.'],
  [/\bscaled\b/, 'Scaled', 'Divided by the task\'s period.'],
  [/scaled overrun|\bOverrun/, 'Overrun', 'How long after its deadline a job finished.'],
  [/Φ/, 'Φ(x)', 'The fraction of jobs for which that time was more than x periods.'],
  [/\bTS\b/, 'TS', 'Time-sensitive: a task with short jobs and no reservation.'],
  [/\bresponse\b/i, 'Response', 'The time from when a job arrives until it is done.'],
  [/\bp99\b/, 'p99', '99% of jobs take no longer than this. It is in periods unless a unit is given.'],
  [/\bexecution\b/i, 'Execution time', 'The CPU time that a job used.'],
  [/\bguaranteed time/i, 'Guaranteed time', 'The part of it that other work had to wait for.'],
  [/\brelease\b/, 'Release', 'The moment when a job arrives.'],
  [/χ_RT/, 'χ_RT', 'How much of a CPU the jobs needed from their reservations, once idle time ' +
      'is discounted.'],
  [/\bg\b/, 'g', 'The share of the CPU that a job may take, from its arrival to its deadline.'],
  [/\bRT\b/, 'RT work', 'Work within a reservation.'],
  [/\bRT overrun\b/, 'overrun', 'Work of a job that has spent its reservation.'],
  [/\bidle allocation\b/, 'idle allocation', 'RT work done early, when no short job is waiting.'],
  [/\bbatch\b/, 'batch', 'Hogs, and other tasks that have run for long without a rest.'],
  [/\b[UN]_(srt|ts)\b/, 'N, U and R', 'The number of tasks, the CPUs that they need on average, ' +
      'and the CPUs that are reserved.'],
];
