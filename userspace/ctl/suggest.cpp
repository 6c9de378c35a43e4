// SPDX-License-Identifier: GPL-2.0
// spsctl suggest: watches a program that has no tag, and prints the command that would give it one.
#include <fmt/format.h>
#include <unistd.h>

#include <csignal>

#include "ctl/commands.h"
#include "ctl/print.h"
#include "kernel/clock.h"
#include "kernel/event_loop.h"
#include "model/estimator.h"
#include "model/quantile.h"

namespace sps {
namespace {

constexpr Duration kWatchPoll = std::chrono::milliseconds(250);
// Threads outside a loop may share its reservation if they use this much of what it does.
constexpr double kStrangersLimit = 0.1;
// With fewer of its jobs in step, a loop was behind for much of the time.
constexpr double kKeepingUp = 0.7;

struct Observation {
  std::string cgroup;  // in the agent's namespace
  Trace trace{SIZE_MAX};
  Duration elapsed{};
  Duration used{};
  Duration last{};  // when a thread last ran
  std::size_t sleeps = 0;
};

// Ends early at SIGINT or SIGTERM.
Observation observe(const Target& target, Duration duration) {
  const Fd signals = catch_signals({SIGINT, SIGTERM});
  const Sighting first = ask_watch(target, 0);
  const Duration start = read_clock();
  if (isatty(STDERR_FILENO) != 0) {
    remark("watching for {}", format_duration(duration));
  }
  Observation seen{first.cgroup};
  for (bool stopped = false; !stopped && seen.elapsed < duration;) {
    stopped = wait_for_signal(signals.get(), std::min(kWatchPoll, duration - seen.elapsed)) != 0;
    const Sighting latest = ask_watch(target, first.watch);
    for (const RunState& run : latest.runs) {
      // A loop that ends before the watch does is still of interest.
      if (!run.has(SPS_RUN_LAST) || run.cause != run.thread) {
        seen.trace.add(run, run.name);
        seen.last = std::max(seen.last, run.end);
      }
    }
    seen.sleeps += latest.thread_sleeps.size();
    seen.used = latest.used;
    seen.elapsed = read_clock() - start;
  }
  ask_unwatch(first.watch);
  return seen;
}

std::string why_not_periodic(const Observation& seen) {
  const std::string time = format_duration(round_up(seen.elapsed * 99 / 100));
  if (seen.used == Duration::zero()) {
    return fmt::format("nothing ran in it for {}. Start the program there first", time);
  }
  const std::string use = format_percent(ratio(seen.used, seen.elapsed));
  if (seen.sleeps > kLeastJobs) {
    return fmt::format("it woke {} times in {}, at no steady interval, and used {} of a CPU",
                       seen.sleeps, time, use);
  }
  return fmt::format(
      "it slept fewer than {} times in {}, and used {} of a CPU.\n"
      "If its period is long, raise --duration. If it is falling behind, try a quieter moment",
      kLeastJobs + 1, time, use);
}

std::string shell_word(const std::string& text) {
  const auto plain = [](unsigned char c) { return std::isalnum(c) || std::strchr("/._@:-", c); };
  std::string word;
  for (const char c : printable(text)) {
    word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  }
  return std::ranges::all_of(text, plain) ? text : "'" + word + "'";
}

// Whether `service` would give the loop's reservation to other threads that use much.
bool takes_in_strangers(const Observation& seen, const FoundLoop& loop, const Service& service) {
  Duration used{};
  for (const auto& [id, thread] : seen.trace.threads()) {
    if (!loop.threads.contains(id) && (service.threads.empty() || service.selects(thread.name))) {
      used += thread.used_since({});
    }
  }
  return ratio(used, seen.elapsed) > kStrangersLimit * loop.use;
}

// Prints the figures of the loop's jobs, and returns the flags that ask for its terms.
std::string print_terms(const std::string& subject, const FoundLoop& loop, double target_miss) {
  const Rhythm& rhythm = loop.rhythm;
  std::vector<Duration> costs(rhythm.jobs.size());
  std::ranges::transform(rhythm.jobs, costs.begin(), &Burst::used);
  const auto cost = [&](double fraction) {
    return format_duration(
        std::chrono::round<std::chrono::microseconds>(quantile(costs, fraction)));
  };
  const Duration reservation = enough_for(costs, target_miss);
  const auto above = std::ranges::count_if(costs, [&](Duration one) { return one > reservation; });
  const auto chances = static_cast<double>(costs.size() + 1);
  const Rows rows{
      {"period", fmt::format("{} ({:.1f}Hz)", format_duration(rhythm.period),
                             ratio(std::chrono::seconds(1), rhythm.period))},
      {"CPU time", fmt::format("median {}, p99 {}, max {}", cost(0.5), cost(0.99), cost(1))},
      {"reservation", fmt::format("{} ({})", format_duration(reservation),
                                  format_percent(ratio(reservation, rhythm.period)))},
      {"expected misses",
       fmt::format("about {:.2g}% or fewer", 100 * static_cast<double>(above + 1) / chances)}};
  fmt::print("{} is periodic: {} jobs, {} of them in step.\n\n{}\n", printable(subject),
             costs.size(), format_percent(rhythm.regularity), format_table(rows, 2));
  std::fflush(stdout);
  if (rhythm.regularity < kKeepingUp) {
    remark("it was often behind, so its jobs may need more than this: try a quieter moment too");
  }
  if (chances * target_miss < 1) {
    remark("too few jobs to vouch for {}: watch for longer, with --duration",
           format_percent(target_miss));
  }
  return fmt::format(" --period {} --reservation {}{}", format_duration(rhythm.period),
                     format_duration(reservation),
                     rhythm.drifts == true || loop.chained ? " --early" : "");
}

}  // namespace

bool suggest(const Target& target, Duration duration, double target_miss) {
  const Observation seen = observe(target, duration);
  const std::string name =
      target.process ? fmt::format("PID {}", target.process->pid) : seen.cgroup;
  std::vector<FoundLoop> loops = seen.trace.find_loops(seen.last, true, 0);
  if (loops.empty()) {
    fmt::print("{} is not periodic: {}.\n", printable(name), why_not_periodic(seen));
    return false;
  }
  while (loops.size() > kMaxLoops || (loops.size() > 1 && loops.back().use < kLeastWork)) {
    loops.pop_back();
  }
  std::string flags;
  bool by_name = true;
  for (const FoundLoop& loop : loops) {
    if (loops.size() == 1 && !takes_in_strangers(seen, loop, {})) {
      flags = print_terms(name, loop, target_miss);
      break;
    }
    const std::string names = patterns_for(seen.trace, loop.threads);
    by_name = by_name && !takes_in_strangers(seen, loop, {names});
    flags += fmt::format(" --{} {}", loops.size() == 1 ? "threads" : "loop", shell_word(names));
    flags += print_terms(fmt::format("In {}, the loop of '{}'", name, names), loop, target_miss);
  }
  if (!by_name) {
    fmt::print(
        "Other threads have the same name, so leave it to the agent to tell them apart:\n\n");
  }
  // A user who may watch a program may tag it too.
  fmt::print(
      "{}spsctl set {}{}\n", geteuid() == 0 ? "sudo " : "",
      target.process ? fmt::format("--pid {}", target.process->pid) : shell_word(seen.cgroup),
      by_name ? flags : " --period auto");
  return true;
}

}  // namespace sps
