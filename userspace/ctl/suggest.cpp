// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "ctl/commands.h"
#include "ctl/observation.h"
#include "ctl/print.h"
#include "kernel/threads.h"
#include "model/quantile.h"

namespace sps {
namespace {

// Threads that are named like the periodic one may use this much of what it does.
constexpr double kNamesakesLimit = 0.1;
constexpr std::size_t kMaxOthersListed = 5;
// With fewer of its jobs in step, a thread was behind for much of the time.
constexpr double kKeepingUp = 0.7;

// For the commands that it proposes. A user who may watch a cgroup may tag it too.
const char* sudo_if_needed() { return geteuid() == 0 ? "sudo " : ""; }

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

std::string quoted_word(const std::string& text) {
  std::string word = "'";
  for (const char c : printable(text)) {
    word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  }
  return word + "'";
}

std::string shell_word(const std::string& text) {
  const auto plain = [](unsigned char c) { return std::isalnum(c) || std::strchr("/._@:-", c); };
  return std::ranges::all_of(text, plain) ? text : quoted_word(text);
}

// Prints the figures of `subject`'s jobs, and returns the flags that ask for its terms.
std::string print_terms(const std::string& subject, const Rhythm& rhythm, double target_miss) {
  const auto cost = [&](double fraction) {
    return format_duration(
        std::chrono::round<std::chrono::microseconds>(quantile(rhythm.executions, fraction)));
  };
  const auto [reservation, expected_miss] = propose(rhythm, target_miss);
  const Rows rows{
      {"period", fmt::format("{} ({:.1f}Hz)", format_duration(rhythm.period),
                             ratio(std::chrono::seconds(1), rhythm.period))},
      {"CPU time", fmt::format("median {}, p99 {}, max {}", cost(0.5), cost(0.99), cost(1))},
      {"reservation", fmt::format("{} ({})", format_duration(reservation),
                                  format_percent(ratio(reservation, rhythm.period)))},
      {"expected misses", fmt::format("about {:.2g}% or fewer", 100 * expected_miss)}};
  fmt::print("{} is periodic: {} jobs, {} of them in step.\n\n{}\n", subject,
             rhythm.executions.size(), format_percent(rhythm.regularity), format_table(rows, 2));
  return fmt::format("--period {} --reservation {}", format_duration(rhythm.period),
                     format_duration(reservation));
}

void remark_on_doubts(const Rhythm& rhythm, double target_miss) {
  std::fflush(stdout);
  if (rhythm.regularity < kKeepingUp) {
    remark("it was often behind, so its jobs may need more than this: try a quieter moment too");
  }
  if (static_cast<double>(rhythm.executions.size() + 1) * target_miss < 1) {
    remark("too few jobs to vouch for {}: watch for longer, with --duration",
           format_percent(target_miss));
  }
}

std::string describe_seen(const Observation& seen, int id) {
  const auto thread = seen.threads.find(id);
  return describe_thread(
      id, thread == seen.threads.end() ? std::nullopt : std::optional(thread->second.name));
}

// Why `pattern` does not pick out the thread `id`, or "".
std::string why_not_by_name(const Observation& seen, int id, const std::string& pattern) {
  if (pattern.empty()) {
    return "It has no name";
  }
  Duration by_others{};
  for (const auto& [other_id, other] : seen.threads) {
    if (other_id != id && Service{pattern}.selects(other.name)) {
      by_others += other.used;
    }
  }
  return by_others > scale(seen.threads.at(id).used, kNamesakesLimit)
             ? fmt::format("Other threads have the same name, and used {} of a CPU",
                           format_percent(ratio(by_others, seen.elapsed)))
             : "";
}

void print_thread_commands(const Observation& seen, int id, const std::string& flags) {
  if (!seen.threads.contains(id)) {
    fmt::print("It has ended, or is outside this namespace: try again, on the host.\n");
    return;
  }
  const std::string pattern = pattern_for(seen.threads.at(id).name);
  const std::string obstacle = why_not_by_name(seen, id, pattern);
  if (obstacle.empty()) {
    fmt::print("{}spsctl set {} {} --threads {}\n", sudo_if_needed(), shell_word(seen.cgroup),
               flags, quoted_word(pattern));
    return;
  }
  fmt::print(
      "{0}, so --threads cannot pick it.\n"
      "Have the program rename it, with pthread_setname_np(), or put it in a threaded cgroup:\n\n"
      "{4}mkdir -p {1}\n"
      "echo threaded | {4}tee {1}/cgroup.type\n"
      "echo {2} | {4}tee {1}/cgroup.threads\n"
      "{4}spsctl set {1} {3}\n",
      obstacle, shell_word(Cgroup::of_process(id).path() + "/periodic"), id, flags,
      sudo_if_needed());
}

// Returns whether there is a periodic one.
bool suggest_for_thread(const Observation& seen, double target_miss) {
  const std::vector<PeriodicThread> found = find_periodic_threads(seen.histories);
  if (found.empty()) {
    return false;
  }
  const auto& [id, rhythm] = found.front();
  const std::string flags =
      print_terms(fmt::format("{} as a whole keeps no period, but its {}", printable(seen.cgroup),
                              describe_seen(seen, id)),
                  rhythm, target_miss);
  for (std::size_t i = 1; i < std::min(found.size(), 1 + kMaxOthersListed); ++i) {
    fmt::print("Its {} is periodic too, and needs {} in every {}.\n{}",
               describe_seen(seen, found[i].id),
               format_duration(propose(found[i].rhythm, target_miss).reservation),
               format_duration(found[i].rhythm.period),
               i + 1 == found.size() || i == kMaxOthersListed ? "\n" : "");
  }
  print_thread_commands(seen, id, flags);
  remark_on_doubts(rhythm, target_miss);
  return true;
}

}  // namespace

bool suggest(const std::string& cgroup, Duration duration, double target_miss) {
  const Observation seen = observe(cgroup, duration);
  if (const std::optional<Rhythm> rhythm = find_rhythm(seen.bursts)) {
    const std::string flags = print_terms(printable(seen.cgroup), *rhythm, target_miss);
    fmt::print("{}spsctl set {} {}\n", sudo_if_needed(), shell_word(seen.cgroup), flags);
    remark_on_doubts(*rhythm, target_miss);
    return true;
  }
  if (suggest_for_thread(seen, target_miss)) {
    return true;
  }
  fmt::print("{} is not periodic: {}.\n", printable(seen.cgroup), why_not_periodic(seen));
  return false;
}

}  // namespace sps
