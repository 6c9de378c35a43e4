// SPDX-License-Identifier: GPL-2.0
#include "bench/hardware.h"

#include <fmt/format.h>
#include <sys/utsname.h>

#include <functional>
#include <map>
#include <set>

#include "kernel/files.h"
#include "kernel/topology.h"
#include "model/text.h"

namespace sps::bench {
namespace {

std::optional<std::string> read_of(int cpu, std::string_view file) {
  return read_file(fmt::format("/sys/devices/system/cpu/cpu{}/{}", cpu, file));
}

std::string list_or_none(const std::vector<std::string>& items) {
  return items.empty() ? "none reported" : fmt::format("{}", fmt::join(items, "; "));
}

std::string name_cpus(const CpuSet& cpus) {
  return fmt::format("CPU{} {}", cpus.size() == 1 ? "" : "s", format_cpu_list(cpus));
}

// "schedutil (CPUs 0-3); performance (CPU 4)". CPUs of which nothing is said are left out.
std::string tell_by_cpu(const std::function<std::optional<std::string>(int cpu)>& describe) {
  std::map<std::string, CpuSet> alike;
  for (const int cpu : online_cpus()) {
    if (const std::optional<std::string> text = describe(cpu)) {
      alike[*text].insert(cpu);
    }
  }
  std::vector<std::string> items;
  items.reserve(alike.size());
  for (const auto& [text, cpus] : alike) {
    items.push_back(fmt::format("{} ({})", text, name_cpus(cpus)));
  }
  return list_or_none(items);
}

// Arm's kernel names no processor, but its boards have a name.
std::string tell_processor() {
  const std::string info = read_file("/proc/cpuinfo").value_or("");
  if (const std::size_t line = info.find("model name"); line != std::string::npos) {
    const std::size_t start = info.find(':', line) + 1;
    return std::string(trim(info.substr(start, info.find('\n', start) - start)));
  }
  const std::string board = read_file("/proc/device-tree/model").value_or("none reported");
  return board.substr(0, board.find('\0'));
}

std::string tell_cores(const Cores& cores) {
  CpuSet firsts;
  for (const auto& [cpu, core] : cores) {
    firsts.insert(core.first_cpu);
  }
  return fmt::format("{}, {}", counted(firsts.size(), "core"), counted(cores.size(), "thread"));
}

std::string tell_caches() {
  std::map<std::string, std::set<std::string>> copies;  // of each kind, by the CPUs that share one
  for (const int cpu : online_cpus()) {
    for (int index = 0;; ++index) {
      const auto read = [&](const char* file) {
        return read_of(cpu, fmt::format("cache/index{}/{}", index, file)).value_or("");
      };
      if (read("level").empty()) {
        break;
      }
      const std::string kind =
          fmt::format("L{} {} {}", read("level"), lower_case(read("type")), read("size"));
      copies[kind].insert(read("shared_cpu_list"));
    }
  }
  std::vector<std::string> items;
  items.reserve(copies.size());
  for (const auto& [kind, sharers] : copies) {
    items.push_back(fmt::format("{} × {}", sharers.size(), trim(kind)));
  }
  return list_or_none(items);
}

std::string tell_nodes() {
  const auto read = [](const std::string& file) {
    return parse_cpu_list(read_file("/sys/devices/system/node/" + file).value_or(""));
  };
  std::vector<std::string> items;
  for (const int node : read("has_cpu")) {
    items.push_back(
        fmt::format("node {} ({})", node, name_cpus(read(fmt::format("node{}/cpulist", node)))));
  }
  return list_or_none(items);
}

std::optional<std::string> tell_governor(int cpu) {
  const auto governor = read_of(cpu, "cpufreq/scaling_governor");
  if (!governor) {
    return std::nullopt;
  }
  const auto preference = read_of(cpu, "cpufreq/energy_performance_preference");
  return fmt::format("{}, with the driver {}{}", *governor,
                     read_of(cpu, "cpufreq/scaling_driver").value_or("unknown"),
                     preference ? " set to " + *preference : "");
}

}  // namespace

lab::Facts describe_hardware() {
  utsname kernel{};
  uname(&kernel);
  const Cores cores = read_cores();
  const auto tell_kind = [&](int cpu) {
    return format_percent(core_of(cores, cpu).speed) + " of full speed";
  };
  return {{"Kernel", fmt::format("{} {} {}", kernel.release, kernel.machine, kernel.version)},
          {"Processor", tell_processor()},
          {"Cores", tell_cores(cores)},
          {"Kinds of core", tell_by_cpu(tell_kind)},
          {"Caches", tell_caches()},
          {"NUMA nodes", tell_nodes()},
          {"Governor", tell_by_cpu(tell_governor)}};
}

}  // namespace sps::bench
