// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include <csignal>

#include "control/calls.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "kernel/clock.h"
#include "kernel/event_loop.h"
#include "model/quantile.h"
#include "model/rhythm.h"

namespace sps {
namespace {

constexpr Duration kSuggestPoll = std::chrono::milliseconds(250);

struct Observation {
  std::string cgroup;
  Duration elapsed{};
  Duration used{};
  std::vector<Burst> bursts{};
};

Observation observe(const std::string& cgroup, Duration duration) {
  const Fd signals = catch_signals({SIGINT, SIGTERM});
  const Sighting first = ask_watch(cgroup, 0);
  const Duration start = read_clock();
  if (isatty(STDERR_FILENO) != 0) {
    remark("watching {} for {}", first.cgroup, format_duration(duration));
  }
  Observation seen{first.cgroup};
  for (bool stopped = false; !stopped && seen.elapsed < duration;) {
    stopped = wait_for_signal(signals.get(), std::min(kSuggestPoll, duration - seen.elapsed)) != 0;
    const Sighting latest = ask_watch(cgroup, first.watch);
    for (std::size_t i = 0; i < latest.burst_starts.size(); ++i) {
      seen.bursts.push_back({latest.burst_starts[i], latest.burst_uses.at(i)});
    }
    seen.used = latest.used;
    seen.elapsed = read_clock() - start;
  }
  ask_unwatch(first.watch);

  std::ranges::sort(seen.bursts, {}, &Burst::start);
  // The first may have begun before the watch did.
  seen.bursts.erase(seen.bursts.begin(), seen.bursts.begin() + (seen.bursts.empty() ? 0 : 1));
  return seen;
}

std::string why_not_periodic(const Observation& seen) {
  const std::string time = format_duration(round_up(seen.elapsed * 99 / 100));
  if (seen.used == Duration::zero()) {
    return fmt::format("nothing ran in it for {}. Start the program there first", time);
  }
  const std::string use = format_percent(ratio(seen.used, seen.elapsed));
  if (seen.bursts.size() >= kLeastJobsForRhythm) {
    return fmt::format("it woke {} times in {}, at no steady interval, and used {} of a CPU",
                       seen.bursts.size(), time, use);
  }
  return fmt::format(
      "it slept fewer than {} times in {}, and used {} of a CPU.\n"
      "If its period is long, raise --duration. If it is falling behind, try a quieter moment",
      kLeastJobsForRhythm + 1, time, use);
}

std::string shell_word(const std::string& text) {
  const auto plain = [](unsigned char c) { return std::isalnum(c) || std::strchr("/._@:-", c); };
  if (std::ranges::all_of(text, plain)) {
    return text;
  }
  std::string word = "'";
  for (const char c : printable(text)) {
    word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  }
  return word + "'";
}

}  // namespace

bool suggest(const std::string& cgroup, Duration duration, double target_miss) {
  if (geteuid() != 0) {
    fail("'suggest' needs root: run it with sudo");
  }
  const Observation seen = observe(cgroup, duration);
  const std::optional<Rhythm> rhythm = find_rhythm(seen.bursts);
  if (!rhythm) {
    fmt::print("{} is not periodic: {}.\n", printable(seen.cgroup), why_not_periodic(seen));
    return false;
  }
  const auto cost = [&](double fraction) {
    return format_duration(
        std::chrono::round<std::chrono::microseconds>(quantile(rhythm->executions, fraction)));
  };
  const auto [reservation, expected_miss] = propose(*rhythm, target_miss);
  fmt::print("{} is periodic: {} jobs, {} of them in step.\n", printable(seen.cgroup),
             rhythm->executions.size(), format_percent(rhythm->regularity));
  const Rows rows{
      {"period", fmt::format("{} ({:.1f}Hz)", format_duration(rhythm->period),
                             ratio(std::chrono::seconds(1), rhythm->period))},
      {"CPU time", fmt::format("median {}, p99 {}, max {}", cost(0.5), cost(0.99), cost(1))},
      {"reservation", fmt::format("{} ({})", format_duration(reservation),
                                  format_percent(ratio(reservation, rhythm->period)))},
      {"expected misses", fmt::format("about {:.2g}% or fewer", 100 * expected_miss)}};
  fmt::print("\n{}\nsudo spsctl set {} --period {} --reservation {}\n", format_table(rows, 2),
             shell_word(seen.cgroup), format_duration(rhythm->period),
             format_duration(reservation));
  if (static_cast<double>(rhythm->executions.size() + 1) * target_miss < 1) {
    std::fflush(stdout);
    remark("too few jobs to vouch for {}: watch for longer, with --duration",
           format_percent(target_miss));
  }
  return true;
}

}  // namespace sps
