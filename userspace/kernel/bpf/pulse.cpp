// SPDX-License-Identifier: GPL-2.0
#include "kernel/bpf/pulse.h"

#include <bpf/libbpf.h>
#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include "model/error.h"

namespace sps {

void Pulse::follow(const CpuSet& online, const CpuSet& homes) {
  for (const int cpu : online) {
    perf_event_attr clock{};
    clock.size = sizeof(clock);
    clock.type = PERF_TYPE_SOFTWARE;
    clock.config = PERF_COUNT_SW_CPU_CLOCK;
    clock.sample_period = to_ns(homes.contains(cpu) ? kFast : kSlow);
    const auto fd =
        static_cast<int>(syscall(SYS_perf_event_open, &clock, -1, cpu, -1, PERF_FLAG_FD_CLOEXEC));
    if (fd < 0 && errno == ENODEV) {
      continue;  // it has gone offline again
    }
    bpf_link* link = fd < 0 ? nullptr : bpf_program__attach_perf_event(program_, fd);
    if (link == nullptr) {
      const Fd unused(fd);
      fail_errno("cannot start the perf event that stands in for a timer on CPU {}", cpu);
    }
    cpus_[cpu] = {fd, {link, bpf_link__destroy}};
  }
}

void Pulse::set_home(int cpu, bool home) {
  const std::uint64_t period_ns = to_ns(home ? kFast : kSlow);
  if (cpus_[cpu].link) {
    ioctl(cpus_[cpu].fd, PERF_EVENT_IOC_PERIOD, &period_ns);
  }
}

}  // namespace sps
