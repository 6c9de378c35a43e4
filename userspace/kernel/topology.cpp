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

// Cores of one kind differ by up to this much, since a few are favoured with a higher clock.
constexpr double kSameKind = 0.9;
// What firmware gives as the highest performance if it does not know.
constexpr double kUnknownPerf = 255;
// About what an Atom core does in a cycle, beside a big one.
constexpr double kAtomWorkPerCycle = 0.75;

CpuSet read_list(const std::string& path) { return parse_cpu_list(read_file(path).value_or("")); }

CpuSet read_cpu_list(const std::string& name, const std::string& sysfs = "/sys") {
  return read_list(sysfs + "/devices/system/cpu/" + name);
}

// By CPU, in any unit.
using Ratings = std::map<int, double>;

// Empty unless each of `cpus` has one.
Ratings read_ratings(const std::string& sysfs, const CpuSet& cpus, const char* name) {
  Ratings ratings;
  for (const int cpu : cpus) {
    const auto rating =
        read_number(fmt::format("{}/devices/system/cpu/cpu{}/{}", sysfs, cpu, name));
    if (!rating || *rating <= 0) {
      return {};
    }
    ratings[cpu] = static_cast<double>(*rating);
  }
  return ratings;
}

// Gives each CPU the best rating of its kind, as a part of the best of all. Empty for one kind.
Ratings speeds_of(Ratings ratings) {
  std::multimap<double, int, std::greater<>> ranking;
  for (const auto& [cpu, rating] : ratings) {
    ranking.emplace(rating, cpu);
  }
  double speed = 1;
  for (const auto& [rating, cpu] : ranking) {
    if (const double part = rating / ranking.begin()->first; part < speed * kSameKind) {
      speed = part;
    }
    ratings[cpu] = speed;
  }
  return speed < 1 ? ratings : Ratings();
}

// Intel's hybrids show no capacities if they have SMT, and AMD's may not either. On AMD the
// highest performance is only an order of preference, but the compact cores have a lower clock.
Ratings read_speeds(const std::string& sysfs, const CpuSet& cpus) {
  if (Ratings speeds = speeds_of(read_ratings(sysfs, cpus, "cpu_capacity")); !speeds.empty()) {
    return speeds;
  }
  const CpuSet atoms = read_list(sysfs + "/devices/cpu_atom/cpus");
  const Ratings perf = read_ratings(sysfs, cpus, "acpi_cppc/highest_perf");
  const auto is_known = [](const auto& each) { return each.second < kUnknownPerf; };
  if (!atoms.empty() && std::ranges::all_of(perf, is_known)) {
    if (Ratings speeds = speeds_of(perf); !speeds.empty()) {
      return speeds;
    }
  }
  Ratings clocks = read_ratings(sysfs, cpus, "cpufreq/cpuinfo_max_freq");
  for (const int cpu : cpus) {
    clocks.try_emplace(cpu, 1).first->second *= atoms.contains(cpu) ? kAtomWorkPerCycle : 1;
  }
  return speeds_of(clocks);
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

Cores read_cores(const std::string& sysfs) {
  const CpuSet cpus = read_cpu_list("online", sysfs);
  const Ratings speeds = read_speeds(sysfs, cpus);
  Cores cores;
  for (const int cpu : cpus) {
    CpuSet threads = read_cpu_list(fmt::format("cpu{}/topology/thread_siblings_list", cpu), sysfs);
    threads.insert(cpu);
    cores[cpu] = {*threads.begin(), speeds.empty() ? 1 : speeds.at(cpu)};
  }
  return cores;
}

std::map<int, int> read_numa_nodes(const std::string& sysfs) {
  std::map<int, int> nodes;
  for (const int node : read_list(sysfs + "/devices/system/node/online")) {
    for (const int cpu :
         read_list(fmt::format("{}/devices/system/node/node{}/cpulist", sysfs, node))) {
      nodes[cpu] = node;
    }
  }
  return nodes;
}

bool cpus_may_differ() {
  const CpuSet cpus = online_cpus();
  return smt_possible() || cpus != read_cpu_list("present") || !read_speeds("/sys", cpus).empty() ||
         read_list("/sys/devices/system/node/has_cpu").size() > 1;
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
