// SPDX-License-Identifier: GPL-2.0
#include "agent/finder.h"

#include <algorithm>

#include "kernel/clock.h"

namespace sps {
namespace {

// A paused program gets its time back at once for this long. After that it is found anew.
constexpr Duration kPauseToKeep = std::chrono::seconds(3);
// This bounds what one user's programs can cost the agent.
constexpr std::ptrdiff_t kMaxFoundPerUser = 32;

}  // namespace

void Finder::replace(std::vector<Rule> rules) {
  rules_ = std::move(rules);
  std::erase_if(rules_, std::not_fn(&Rule::finds));
  table_.set_scouting(!rules_.empty());
  for (const auto& [key, group] : Groups(registry_.groups())) {
    try {
      if (group.is_found() &&
          !same_request(group.request, grant_for({}, group.subject.cgroup()).rule->request)) {
        registry_.dismiss(key);
      }
    } catch (const Error&) {
      registry_.dismiss(key);
    }
  }
}

Finder::Grant Finder::grant_for(const ProcessId& process, const Cgroup& cgroup) const {
  const auto rule = std::ranges::find_if(
      rules_, [&](const Rule& one) { return one.selector.covers(cgroup.name()); });
  if (rules_.empty()) {
    fail("nothing looks for loops by itself here: `sudo spsctl enable desktop` turns that on");
  }
  if (rule == rules_.end()) {
    fail("no rule with `find = true` covers its cgroup, {}", cgroup.name());
  }
  if (spared_.contains(process)) {
    fail("its protection was taken away with `spsctl unset`");
  }
  return {&*rule, accounts_.check_rule_user(cgroup)};
}

std::string Finder::obstacle(const ProcessId& process) const {
  try {
    std::ignore = grant_for(process, Cgroup::of_process(process.pid));
    return "";
  } catch (const Error& error) {
    return error.what();
  }
}

void Finder::spare(const ProcessId& process) {
  std::erase_if(spared_, std::not_fn(&ProcessId::exists));
  spared_.insert(process);
}

void Finder::adopt(pid_t pid) {
  const ProcessId process = ProcessId::require(pid);
  const Grant grant = grant_for(process, Cgroup::of_process(pid));
  const auto count = std::ranges::count_if(registry_.groups(), [&](const auto& entry) {
    return entry.second.is_found() && entry.second.owner.user == grant.user;
  });
  if (count < kMaxFoundPerUser && registry_.find(key_of(process)) == nullptr &&
      registry_.group_of(process) == nullptr) {
    registry_.adopt({key_of(process), {process}}, grant.rule->request, grant.user);
  }
}

void Finder::update() {
  const Duration now = read_clock();
  std::map<std::uint64_t, Duration> busy_at;
  for (auto next = registry_.groups().begin(); next != registry_.groups().end();) {
    const auto& [key, group] = *next++;
    const Estimator* estimator = group.is_found() ? steering_.estimator(key) : nullptr;
    if (estimator == nullptr) {
      continue;
    }
    const bool paused = estimator->phase() == Estimator::Phase::kPaused;
    busy_at[key] = paused ? busy_at_[key] : now;
    if (estimator->phase() == Estimator::Phase::kNone || now > busy_at[key] + kPauseToKeep) {
      registry_.dismiss(key);
    }
  }
  busy_at_ = std::move(busy_at);
  for (const pid_t pid : std::exchange(nominees_, {})) {
    try {
      adopt(pid);
    } catch (const Error&) {
      continue;  // it has ended, or no rule is for it
    }
  }
}

}  // namespace sps
