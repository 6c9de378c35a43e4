// SPDX-License-Identifier: GPL-2.0
#include "kernel/topology.h"

#include <sched.h>
#include <sps/maps.h>

#include <algorithm>
#include <charconv>
#include <iterator>

#include "kernel/files.h"
#include "model/error.h"

namespace sps {
namespace {

constexpr int kMaxKernelCpus = 8192;

CpuSet read_cpu_list(const std::string& name) {
  return parse_cpu_list(read_file("/sys/devices/system/cpu/" + name).value_or(""));
}

}  // namespace

CpuSet parse_cpu_list(std::string_view text) {
  CpuSet cpus;
  const char* end = text.data() + text.size();
  for (const char* at = text.data(); at != end;) {
    int first = 0;
    auto parsed = std::from_chars(at, end, first);
    int last = first;
    if (parsed.ptr != end && *parsed.ptr == '-') {
      parsed = std::from_chars(parsed.ptr + 1, end, last);
    }
    if (parsed.ec != std::errc() || first < 0 || last >= kMaxKernelCpus) {
      break;
    }
    for (int cpu = first; cpu <= last; ++cpu) {
      cpus.insert(cpu);
    }
    at = parsed.ptr != end && *parsed.ptr == ',' ? parsed.ptr + 1 : end;
  }
  return cpus;
}

std::string format_cpu_list(const CpuSet& cpus) {
  std::string text;
  for (const int cpu : cpus) {
    if (!cpus.contains(cpu - 1)) {
      text += fmt::format("{}{}", text.empty() ? "" : ",", cpu);
    } else if (!cpus.contains(cpu + 1)) {
      text += fmt::format("-{}", cpu);
    }
  }
  return text;
}

CpuSet intersect(const CpuSet& a, const CpuSet& b) {
  CpuSet both;
  std::ranges::set_intersection(a, b, std::inserter(both, both.end()));
  return both;
}

int possible_cpu_count() {
  const CpuSet possible = read_cpu_list("possible");
  if (possible.empty()) {
    fail("cannot read /sys/devices/system/cpu/possible: mount sysfs on /sys");
  }
  return *possible.rbegin() + 1;
}

CpuSet online_cpus() { return read_cpu_list("online"); }

CpuSet nohz_full_cpus() { return read_cpu_list("nohz_full"); }

bool smt_possible() {
  const auto control = read_file("/sys/devices/system/cpu/smt/control");
  return control == "on" || control == "off" ||
         std::ranges::any_of(online_cpus(), [](int cpu) { return core_siblings(cpu).size() > 1; });
}

CpuSet core_siblings(int cpu) {
  CpuSet cpus = read_cpu_list(fmt::format("cpu{}/topology/thread_siblings_list", cpu));
  cpus.insert(cpu);
  return cpus;
}

CpuSet cache_siblings(int cpu) {
  CpuSet widest;
  for (int index = 0;; ++index) {
    CpuSet cpus = read_cpu_list(fmt::format("cpu{}/cache/index{}/shared_cpu_list", cpu, index));
    if (cpus.empty()) {
      break;
    }
    if (cpus.size() > widest.size()) {
      widest = std::move(cpus);
    }
  }
  // Where no cache is said to be shared, as in many virtual machines, every CPU is equally near.
  if (widest.size() <= core_siblings(cpu).size()) {
    widest = online_cpus();
  }
  widest.insert(cpu);
  return widest;
}

Cores read_cores() {
  Cores cores;
  for (const int cpu : online_cpus()) {
    const auto capacity = read_file(fmt::format("/sys/devices/system/cpu/cpu{}/cpu_capacity", cpu));
    cores[cpu] = {*core_siblings(cpu).begin(), std::stod(capacity.value_or("1024")) / 1024};
  }
  return cores;
}

std::optional<CpuSet> affinity_of(pid_t thread) {
  static_assert(CPU_SETSIZE >= SPS_MAX_CPUS);
  cpu_set_t mask;
  if (sched_getaffinity(thread, sizeof(mask), &mask) != 0) {
    return std::nullopt;
  }
  CpuSet cpus;
  for (int cpu = 0, count = CPU_COUNT(&mask); std::ssize(cpus) < count; ++cpu) {
    if (CPU_ISSET(cpu, &mask)) {
      cpus.insert(cpu);
    }
  }
  return cpus;
}

bool set_affinity(pid_t thread, const CpuSet& cpus) {
  cpu_set_t mask{};
  for (const int cpu : cpus) {
    CPU_SET(cpu, &mask);
  }
  return sched_setaffinity(thread, sizeof(mask), &mask) == 0;
}

}  // namespace sps
