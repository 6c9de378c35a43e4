// SPDX-License-Identifier: GPL-2.0
#include "rig/work.h"

#include <linux/sched.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>

#include "kernel/topology.h"
#include "model/error.h"

namespace sps::rig {
namespace {

volatile std::sig_atomic_t interrupted = 0;

// The counted guest has one clock for all its CPUs, so each is that much slower while all are busy.
const Duration kRound = Duration(4096) * sysconf(_SC_NPROCESSORS_ONLN);
constexpr Duration kLongestLoop = std::chrono::microseconds(8192);

// The kernel's struct sched_attr, whose header clashes with the C library's.
struct SchedAttr {
  std::uint32_t size = sizeof(SchedAttr);
  std::uint32_t policy = SCHED_DEADLINE;
  std::uint64_t flags = 0;
  std::int32_t nice = 0;
  std::uint32_t priority = 0;
  std::uint64_t runtime_ns = 0;
  std::uint64_t deadline_ns = 0;
  std::uint64_t period_ns = 0;
};

}  // namespace

// The emulator pays for each jump and next to nothing for a nop, so long rounds shorten its runs.
void idle_loop(int rounds) {
  for (int round = 0; round < rounds; ++round) {
    asm volatile(".rept 480; nop; .endr");
  }
}

void burn(Duration cost) {
  const Duration end = read_clock(CLOCK_THREAD_CPUTIME_ID) + cost;
  // Reading the clock is a system call, so it is done less often while the end is far off. A
  // round takes under half of kRound.
  for (Duration left = cost; left > Duration::zero();
       left = end - read_clock(CLOCK_THREAD_CPUTIME_ID)) {
    idle_loop(static_cast<int>(std::min(left, kLongestLoop) / kRound));
  }
}

void spin() {
  for (;;) {
    idle_loop(1000);
  }
}

void sleep_until(Duration time) {
  const timespec until = to_timespec(time);
  while (interrupted == 0 &&
         clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, nullptr) == EINTR) {
  }
  if (interrupted != 0) {
    fail("interrupted");
  }
}

bool eventually(const std::function<bool()>& condition, Duration patience) {
  for (const Duration end = read_clock() + patience; !condition();) {
    if (read_clock() > end) {
      return false;
    }
    sleep_for(std::chrono::milliseconds(50));
  }
  return true;
}

void stop_on_interrupt() {
  for (const int signal : {SIGINT, SIGTERM}) {
    std::signal(signal, [](int /*signal*/) { interrupted = 1; });
  }
}

void stop_on_hangup() {
  for (const int signal : {SIGHUP, SIGPIPE, SIGQUIT}) {
    if (std::signal(signal, [](int /*signal*/) { interrupted = 1; }) == SIG_IGN) {
      std::signal(signal, SIG_IGN);
    }
  }
}

void pin(pid_t pid, const CpuSet& cpus) {
  if (!set_affinity(pid, cpus)) {
    fail_errno("cannot set the affinity of {}", pid);
  }
}

void set_nice(pid_t pid, int nice) {
  if (setpriority(PRIO_PROCESS, pid, nice) != 0) {
    fail_errno("cannot set the nice value of {}", pid);
  }
}

void set_policy(pid_t pid, int policy, int priority) {
  const sched_param parameters{priority};
  if (sched_setscheduler(pid, policy, &parameters) != 0) {
    fail_errno("cannot set the scheduling policy of {}", pid);
  }
}

void set_deadline_policy(pid_t pid, Duration period, Duration runtime, bool reclaim) {
  SchedAttr attributes{.flags = reclaim ? SCHED_FLAG_RECLAIM : 0U,
                       .runtime_ns = to_ns(runtime),
                       .deadline_ns = to_ns(period),
                       .period_ns = to_ns(period)};
  long status = 0;
  // The tasks of an earlier run hold their bandwidth for up to a period after they exit.
  eventually(
      [&] {
        status = syscall(SYS_sched_setattr, pid, &attributes, 0);
        return status == 0 || errno != EBUSY;
      },
      kMaxPeriod);
  if (status != 0) {
    fail_errno("SCHED_DEADLINE refused {} in every {}", format_duration(runtime),
               format_duration(period));
  }
}

}  // namespace sps::rig
