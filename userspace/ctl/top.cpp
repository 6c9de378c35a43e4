// SPDX-License-Identifier: GPL-2.0
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "control/calls.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "ctl/screen.h"
#include "kernel/clock.h"

namespace sps {
namespace {

constexpr std::size_t kChartWidth = 16;
constexpr std::array kBlocks{"_", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
constexpr std::array kAsciiBlocks{"_", ".", ",", ":", "-", "=", "+", "*", "#"};
constexpr double kTop = kBlocks.size() - 1;

struct Sample {
  AgentState agent = ask_status();
  GroupList list = ask_list();
  Duration at = read_clock();
};

// g from release to deadline. Only a share of 0 is drawn as none.
std::string chart_of(const std::vector<double>& table, bool unicode) {
  const auto& blocks = unicode ? kBlocks : kAsciiBlocks;
  const auto steps = static_cast<std::ptrdiff_t>(table.size() / kChartWidth);
  std::string chart;
  for (auto first = table.begin(); steps > 0 && table.end() - first >= steps; first += steps) {
    const double mean = std::reduce(first, first + steps) / static_cast<double>(steps);
    chart += blocks[static_cast<std::size_t>(std::ceil(std::min(mean, 1.0) * kTop))];
  }
  return chart;
}

std::string percent(double fraction) { return fmt::format("{:.1f}%", 100 * fraction); }

std::string brief(Duration time) {
  return time == Duration::zero()
             ? "-"
             : fmt::format("{:.1f}ms", ratio(time, std::chrono::milliseconds(1)));
}

Rows group_rows(const Sample& now, const Sample& before) {
  Rows rows{{"PROGRAM", "CPU", "RATE", "PERIOD", "RESERVATION", "RESERVED", "USED", "JOBS",
             "MISSES", "OVERRUNS", "P50", "P99", "MAX", "LENT"}};
  for (const GroupState& group : now.list.groups) {
    const auto earlier = std::ranges::find(before.list.groups, group.name(), &GroupState::name);
    const std::vector<Line> lines = lines_of(group);
    const auto old = earlier == before.list.groups.end() ? std::vector<Line>() : lines_of(*earlier);
    for (std::size_t i = 0; i < lines.size(); ++i) {
      const LoopState& loop = lines[i].figures;
      const bool goes_on = i < old.size() && old[i].figures.used <= loop.used;
      const auto share = [&](Duration LoopState::*time) {
        const Duration start = goes_on ? old[i].figures.*time : Duration::zero();
        return percent(ratio(loop.*time - start, now.at - before.at));
      };
      const Reservation& terms = loop.reservation;
      const double reserved = lines[i].period == "-" ? loop.util : ratio(terms.time, terms.period);
      rows.push_back({lines[i].name, format_homes(loop), lines[i].rate, lines[i].period,
                      lines[i].reservation, loop.cpus.empty() ? "-" : percent(reserved),
                      share(&LoopState::used), std::to_string(loop.jobs), format_misses(loop),
                      std::to_string(loop.overruns), brief(loop.response_p50),
                      brief(loop.response_p99), brief(loop.response_max), share(&LoopState::lent)});
    }
  }
  return rows;
}

Rows cpu_rows(const Sample& now, const Sample& before, bool unicode) {
  Rows rows{{"CPU", "U", "K", "RT", "TS", "BATCH", "IDLE", "g(0..1)"}};
  for (const CpuState& cpu : now.agent.cpus) {
    auto share = cpu.shares_since(before.agent);
    const bool home = !cpu.table.empty();
    rows.push_back(
        {std::to_string(cpu.cpu), percent(cpu.util), home ? fmt::format("{:.3f}", cpu.k) : "-",
         percent(share["rt"] + share["overrun"] + share["idle_allocation"]),
         percent(share["ts"] + share["kthread"]), percent(share["batch"] + share["relief"]),
         percent(share["idle"]), home ? chart_of(cpu.table, unicode) : "-"});
  }
  return rows;
}

// In at most `lines`, of which the last says what is left out.
std::string format_within(Rows rows, std::size_t lines) {
  if (rows.size() <= lines) {
    return format_table(rows);
  }
  const std::size_t kept = std::max<std::size_t>(lines, 2) - 1;
  const std::size_t hidden = rows.size() - kept;
  rows.resize(kept);
  return fmt::format("{}and {} more: `spsctl top | less` shows all\n", format_table(rows), hidden);
}

std::string frame_of(const Sample& now, const Sample& before, const Screen& screen) {
  constexpr std::size_t kOtherLines = 3;
  const Rows groups = group_rows(now, before);
  const Rows cpus = cpu_rows(now, before, screen.shows_unicode());
  const std::size_t room = std::max(screen.height(), kOtherLines) - kOtherLines;
  const std::size_t for_groups = std::min(groups.size(), room - std::min(cpus.size(), room / 2));
  return fmt::format("scx_sps {}: policy {}, groups {}, lost events {}{}\n\n{}\n{}{}",
                     now.agent.version, now.agent.policy, now.agent.groups, now.agent.lost_events,
                     screen.is_terminal() ? "; q quits" : "",
                     now.list.groups.empty() ? kNoGroups : format_within(groups, for_groups),
                     format_within(cpus, room - for_groups), format_notes(now.list));
}

}  // namespace

void top(Duration interval, std::optional<unsigned> count) {
  Sample before;
  Screen screen;
  const unsigned frames = count.value_or(screen.is_terminal() ? 0 : 1);
  for (unsigned frame = 0; frames == 0 || frame < frames; ++frame) {
    // Nobody likes to look at an empty screen.
    const bool hurry = frame == 0 && screen.is_terminal();
    if (!screen.wait(hurry ? std::min<Duration>(interval, std::chrono::milliseconds(250))
                           : interval)) {
      return;
    }
    Sample now;
    if (now.agent.continues(before.agent)) {
      screen.draw(frame_of(now, before, screen));
    }
    before = std::move(now);
  }
}

}  // namespace sps
