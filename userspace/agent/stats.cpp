// SPDX-License-Identifier: GPL-2.0
#include "agent/stats.h"

#include <algorithm>
#include <array>
#include <csignal>

#include "control/calls.h"
#include "kernel/event_loop.h"
#include "model/text.h"

namespace sps {
namespace {

struct Count {
  const char* name;
  std::uint64_t AgentState::*total;
  const char* help;
};

constexpr auto kCounts = std::to_array<Count>({
    {"jobs", &AgentState::jobs, "jobs that ended in the interval"},
    {"misses", &AgentState::misses, "those that missed their deadline"},
    {"overruns", &AgentState::overruns, "those that needed more than their reservation"},
    {"lost_events", &AgentState::lost_events, "jobs left out because the ring buffer was full"},
});

struct Level {
  const char* name;
  const char* help;
};

constexpr auto kLevels = std::to_array<Level>({
    {"rt", "RT work within its share"},
    {"overrun", "jobs beyond their reservation"},
    {"ts", "untagged tasks that sleep often"},
    {"idle_allocation", "RT work done early, since no TS task wanted the CPU"},
    {"batch", "untagged tasks that run for long"},
    {"relief", "starved tasks, run out of turn"},
    {"kthread", "per-CPU kernel threads"},
    {"taken", "SCHED_FIFO, SCHED_RR and SCHED_DEADLINE tasks"},
    {"idle", "nothing"},
});

}  // namespace

void StatsPrinter::print(AgentState now) {
  if (before_ && now.continues(*before_)) {
    double reserved = 0;
    std::map<std::string, double> shares;
    for (const CpuState& cpu : now.cpus) {
      const auto count = static_cast<double>(now.cpus.size());
      reserved += cpu.util / count;
      for (const auto& [level, share] : cpu.shares_since(*before_)) {
        shares[level] += share / count;
      }
    }
    std::string line = fmt::format("groups={} reserved={:.1f}%", now.groups, 100 * reserved);
    for (const Count& count : kCounts) {
      line += fmt::format(" {}={}", count.name, now.*count.total - *before_.*count.total);
    }
    for (const Level& level : kLevels) {
      line += fmt::format(" {}={:.1f}%", level.name, 100 * shares[level.name]);
    }
    // Statistics that cannot be written are no reason to stop scheduling.
    std::puts(line.c_str());
    std::fflush(stdout);
  }
  before_ = std::move(now);
}

void monitor(Duration interval) {
  const Fd signals = catch_signals({SIGINT, SIGTERM});
  StatsPrinter printer;
  do {
    printer.print(ask_status());
  } while (wait_for_signal(signals.get(), interval) == 0);
}

std::string stats_help() {
  std::vector<std::vector<std::string>> counts{
      {"groups", "tagged cgroups"}, {"reserved", "the share of all CPUs that they have reserved"}};
  for (const Count& count : kCounts) {
    counts.push_back({count.name, count.help});
  }
  std::vector<std::vector<std::string>> levels;
  levels.reserve(kLevels.size());
  for (const Level& level : kLevels) {
    levels.push_back({level.name, level.help});
  }
  return fmt::format("{}\nThe share of all CPUs' time in the interval that went to:\n{}",
                     format_table(counts, 2), format_table(levels, 2));
}

}  // namespace sps
