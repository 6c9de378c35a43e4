// SPDX-License-Identifier: GPL-2.0
// `spsctl why` looks at a program for a second. It needs no root.
#include <sstream>
#include <thread>

#include "control/no_ceiling.h"
#include "ctl/commands.h"
#include "ctl/explain.h"
#include "ctl/print.h"
#include "kernel/clock.h"
#include "kernel/files.h"
#include "kernel/threads.h"

namespace sps {
namespace {

constexpr Duration kLookTime = std::chrono::seconds(1);
// No common period is a multiple of it.
constexpr Duration kGlanceGap = std::chrono::milliseconds(23);

struct Tally {
  Duration ran;
  int glances = 0;
  int runnable = 0;
  int blocked = 0;
};

Duration cpu_time_of(pid_t thread) {
  Duration::rep ns = 0;
  std::istringstream(read_file(fmt::format("/proc/{}/schedstat", thread)).value_or("")) >> ns;
  return Duration(ns);
}

char state_of(pid_t thread) {
  const std::string stat = read_file(fmt::format("/proc/{0}/task/{0}/stat", thread)).value_or("");
  const std::size_t at = stat.rfind(") ");
  return at == std::string::npos ? '?' : stat[at + 2];
}

std::vector<Conduct> look_at(const ProcessId& process) {
  std::map<pid_t, Tally> tallies;
  for (const pid_t thread : process.threads()) {
    tallies.emplace(thread, Tally{cpu_time_of(thread)});
  }
  const Duration start = read_clock();
  while (read_clock() < start + kLookTime) {
    std::this_thread::sleep_for(kGlanceGap);
    for (auto& [thread, tally] : tallies) {
      const char state = state_of(thread);
      ++tally.glances;
      tally.runnable += state == 'R' ? 1 : 0;
      tally.blocked += state == 'D' ? 1 : 0;
    }
  }
  std::vector<Conduct> threads;
  for (const auto& [thread, tally] : tallies) {
    const double glances = std::max(tally.glances, 1);
    threads.push_back({thread_name(thread).value_or(""),
                       std::max(0.0, ratio(cpu_time_of(thread) - tally.ran, read_clock() - start)),
                       tally.runnable / glances, tally.blocked / glances, in_higher_class(thread)});
  }
  return threads;
}

void gather(Evidence& evidence, const ProcessId& process) {
  const AgentState agent = ask_status();
  const Standing before = ask_standing(process);
  evidence.threads = look_at(process);
  const Standing& after = evidence.standing.emplace(ask_standing(process));
  if (before.groups.empty() || after.groups.empty()) {
    return;
  }
  const GroupState& group = after.groups.front();
  evidence.new_misses = group.misses - std::min(group.misses, before.groups.front().misses);
  for (const CpuState& cpu : ask_status().cpus) {
    if (group.cpus.contains(cpu.cpu)) {
      evidence.taken = std::max(evidence.taken, cpu.shares_since(agent)["taken"]);
    }
  }
}

}  // namespace

void why(const ProcessId& process) {
  Evidence evidence{fmt::format("{}[{}]", thread_name(process.pid).value_or(""), process.pid),
                    process.pid};
  try {
    gather(evidence, process);
  } catch (const NoAgent&) {
    evidence.standing.reset();
  }
  for (const std::string& line : explain(evidence)) {
    fmt::print("{}\n", printable(line));
  }
}

}  // namespace sps
