// SPDX-License-Identifier: GPL-2.0
#include "model/thread_rhythm.h"

#include <functional>
#include <numeric>
#include <tuple>

#include "model/text.h"

namespace sps {
namespace {

// Workers that take turns on a CPU can wake as evenly as any timer, but they hardly sleep.
constexpr int kBusyWorkPerSleep = 2;
// In CPUs. Below it, a periodic thread is likely to be some library's housekeeping.
constexpr double kLeastNotableUse = 0.005;

}  // namespace

std::vector<PeriodicThread> find_periodic_threads(const std::map<int, ThreadHistory>& threads) {
  // Notable; woken by a clock, which a loop that naps after each job is not; its use.
  std::multimap<std::tuple<bool, bool, double>, PeriodicThread, std::greater<>> ranked;
  for (const auto& [id, history] : threads) {
    const Duration used = std::transform_reduce(history.bursts.begin(), history.bursts.end(),
                                                Duration(), std::plus(), std::mem_fn(&Burst::used));
    if (used > kBusyWorkPerSleep * history.asleep) {
      continue;
    }
    const std::optional<Rhythm> clocked = find_clocked_rhythm(history.bursts);
    if (const std::optional<Rhythm> rhythm = clocked ? clocked : find_rhythm(history.bursts)) {
      const double use = ratio(used, history.bursts.back().start - history.bursts.front().start);
      ranked.insert({{use >= kLeastNotableUse, clocked.has_value(), use}, {id, *rhythm}});
    }
  }
  std::vector<PeriodicThread> found;
  found.reserve(ranked.size());
  for (auto& [rank, thread] : ranked) {
    found.push_back(std::move(thread));
  }
  return found;
}

std::string pattern_for(std::string name) {
  const bool is_text = printable(name) == name;
  for (char& byte : name) {
    const bool plain = is_text || (byte >= ' ' && byte <= '~');
    // A leading - would make it pass for an option.
    const bool bad_start = &byte == name.data() && (byte == ' ' || byte == '-');
    if (!plain || bad_start || byte == '*' || byte == ',') {
      byte = '?';
    }
  }
  return name;
}

}  // namespace sps
