// SPDX-License-Identifier: GPL-2.0
#include "ctl/explain.h"

#include <sps/scout.h>

#include <algorithm>

#include "ctl/print.h"

namespace sps {
namespace {

using Lines = std::vector<std::string>;

// Parts of the time.
constexpr double kAlwaysAwake = 0.9;
constexpr double kMuchBlocked = 0.1;
constexpr double kMuchTaken = 0.1;

struct Cause {
  std::string cause;
  std::string remedy;
};

const Conduct& thread_with_most(const Evidence& evidence, double Conduct::*part) {
  static const Conduct none;
  return evidence.threads.empty() ? none : *std::ranges::max_element(evidence.threads, {}, part);
}

std::optional<Cause> waits_for_disk(const Evidence& evidence) {
  const Conduct& thread = thread_with_most(evidence, &Conduct::blocked);
  if (thread.blocked < kMuchBlocked) {
    return std::nullopt;
  }
  return Cause{fmt::format("its thread '{}' is waiting for a disk {:.0f}% of the time", thread.name,
                           100 * thread.blocked),
               "CPU time cannot help. Have it read ahead, or lower the other work's io.weight"};
}

Cause why_no_loop(const Evidence& evidence) {
  const Conduct& busiest = thread_with_most(evidence, &Conduct::running);
  if (busiest.higher) {
    return {
        fmt::format("its thread '{}' runs in a real-time class, which goes before any reservation",
                    busiest.name),
        "none is needed"};
  }
  if (const std::optional<Cause> disk = waits_for_disk(evidence)) {
    return *disk;
  }
  if (busiest.runnable > kAlwaysAwake) {
    return {fmt::format("its thread '{}' never sleeps, so it shows no period", busiest.name),
            fmt::format("cap its frame rate. If it is only behind, `spsctl set --pid {} "
                        "--max-reservation 90%` lets it catch up",
                        evidence.pid)};
  }
  if (busiest.running < 1.0 / SPS_LIGHT_DIV) {
    return {
        fmt::format(
            "it has no loop that needs a reservation: no thread uses more than {:.1f}% of a CPU",
            100 * busiest.running),
        "none is needed, since such light work goes first anyway"};
  }
  return {"it has no loop: its work keeps no steady period",
          fmt::format(
              "if you know one, give it: `spsctl set --pid {} --period 40ms --reservation auto`",
              evidence.pid)};
}

// Nothing if all is well.
std::optional<Cause> why_it_misses(const Evidence& evidence, const GroupState& group) {
  if (!group.note.empty()) {
    const std::size_t colon = std::min(group.note.rfind(": "), group.note.size());
    return Cause{group.note.substr(0, colon),
                 group.note.substr(std::min(colon + 2, group.note.size()))};
  }
  if (group.misses == 0) {
    return std::nullopt;
  }
  if (std::optional<Cause> disk = waits_for_disk(evidence)) {
    return disk;
  }
  if (evidence.taken > kMuchTaken) {
    return Cause{fmt::format("tasks in a higher class, such as SCHED_FIFO, take {:.0f}% of its CPU",
                             100 * evidence.taken),
                 "find them with `ps -eLo cls,pcpu,comm`, and move them to another CPU"};
  }
  if (group.overruns > 0) {
    return Cause{fmt::format("{} jobs needed more than the reservation", group.overruns),
                 group.automatic
                     ? "it grows by itself after a miss; a lower --target-miss keeps more in hand"
                     : "reserve more, or give `--reservation auto`"};
  }
  return Cause{"its jobs got their CPU time, so they waited for something else",
               "look for a lock, a disk or a network that it waits for"};
}

std::string describe_loop(const LoopState& loop) {
  return fmt::format(
      "{}{}{}, {:.3g} ms each, {} in {} jobs{}", loop.threads, loop.threads.empty() ? "" : ": ",
      format_rate(loop.reservation.period),
      ratio(loop.reservation.time, std::chrono::milliseconds(1)),
      loop.misses == 0 ? "no misses" : fmt::format("{} missed", loop.misses), loop.jobs,
      loop.misses_known ? "" : fmt::format(", of which {} had no clear end", loop.doubtful_jobs));
}

void add(Lines& lines, const Cause& cause) {
  lines.push_back("Cause: " + cause.cause + ".");
  lines.insert(lines.end(), cause.remedy.empty() ? 0 : 1, "Remedy: " + cause.remedy + ".");
}

}  // namespace

std::vector<std::string> explain(const Evidence& evidence) {
  Lines lines{evidence.program + " is not protected."};
  if (!evidence.standing) {
    add(lines, {"no agent is running", "start one with `sudo systemctl enable --now scx_sps`"});
    return lines;
  }
  const auto& [groups, obstacle] = *evidence.standing;
  if (groups.empty() && !obstacle.empty() &&
      !thread_with_most(evidence, &Conduct::running).higher) {
    add(lines, {obstacle,
                fmt::format("for this program alone, `sudo spsctl set --pid {}`", evidence.pid)});
    return lines;
  }
  if (!groups.empty() && groups.front().period_state == "paused") {
    add(lines, {"its loops are paused",
                "none is needed, since they get their time back when they work again"});
    return lines;
  }
  if (groups.empty() || (groups.front().loops.empty() && groups.front().note.empty())) {
    add(lines, why_no_loop(evidence));
    return lines;
  }
  const GroupState& group = groups.front();
  if (!group.cpus.empty()) {
    lines = {evidence.program + (evidence.new_misses > 0
                                     ? " is protected, but it is missing deadlines."
                                     : " is protected.")};
  }
  for (const LoopState& loop : group.loops) {
    lines.push_back("  " + describe_loop(loop));
  }
  if (const std::optional<Cause> cause = why_it_misses(evidence, group)) {
    add(lines, *cause);
  }
  return lines;
}

}  // namespace sps
