// SPDX-License-Identifier: GPL-2.0
#include "agent/rules.h"

#include <sys/inotify.h>

#include <algorithm>
#include <array>

#include "control/log.h"
#include "kernel/clock.h"

namespace sps {
namespace {

// For room that no total shows: a CPU that returns, a wider cpuset, a group that moves.
constexpr Duration kRetryInterval = std::chrono::seconds(5);

Fd open_inotify() {
  Fd fd(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  if (!fd) {
    fail_errno("cannot watch for new cgroups (is fs.inotify.max_user_instances used up?)");
  }
  return fd;
}

void discard_events(int fd) {
  std::array<char, 16384> events;
  while (read(fd, events.data(), events.size()) > std::ssize(events) / 2) {
  }
}

}  // namespace

Rules::Rules(EventLoop& loop, Registry& registry, Accounts& accounts, std::vector<Rule> rules)
    : registry_(registry), accounts_(accounts), inotify_(loop, open_inotify(), [this] {
        discard_events(inotify_.fd());
        apply();
      }) {
  replace(std::move(rules));
}

void Rules::replace(std::vector<Rule> rules) {
  rules_ = std::move(rules);
  std::erase_if(rules_, std::mem_fn(&Rule::finds));
  settled_.clear();
  refused_.clear();
  apply();
  // A rule that grew may have come before the one that shrank to make room for it.
  if (!refused_.empty()) {
    apply();
  }
}

void Rules::retry() {
  if (refused_.empty()) {
    return;
  }
  if (const double now = reserved(); now < most_reserved_ || read_clock() >= next_try_) {
    apply();
  } else {
    most_reserved_ = now;
  }
}

void Rules::apply() {
  Walk walk;
  visit(Cgroup::find("/"), walk);
  std::erase_if(watches_, [&](const auto& watch) {
    const bool stale = !walk.watched.contains(watch.first);
    if (stale) {
      inotify_rm_watch(inotify_.fd(), watch.second);
    }
    return stale;
  });
  std::erase_if(settled_, [&](std::uint64_t id) { return !walk.matches.contains(id); });
  std::erase_if(refused_, [&](const auto& entry) { return !walk.matches.contains(entry.first); });

  untag_unmatched(walk);
  if (settled_.size() < walk.matches.size()) {
    registry_.prune();
  }
  for (const auto& [id, match] : walk.matches) {
    if (!settled_.contains(id)) {
      tag(match);
    }
  }
  most_reserved_ = reserved();
  next_try_ = read_clock() + kRetryInterval;
}

void Rules::visit(const Cgroup& cgroup, Walk& walk) {
  const std::string& name = cgroup.name();
  const auto rule =
      std::ranges::find_if(rules_, [&](const Rule& one) { return one.selector.matches(name); });
  if (rule != rules_.end()) {
    walk.matches.emplace(cgroup.id(), Match{cgroup, &*rule});
  }
  if (std::ranges::any_of(rules_, [&](auto& one) { return one.selector.may_match_below(name); })) {
    // Watch first, so that no child slips in between.
    watch(cgroup);
    walk.watched.insert(cgroup.id());
    for (const Cgroup& child : cgroup.children()) {
      visit(child, walk);
    }
  }
}

void Rules::watch(const Cgroup& cgroup) {
  if (watches_.contains(cgroup.id())) {
    return;
  }
  const int watch = inotify_add_watch(inotify_.fd(), cgroup.path().c_str(), IN_CREATE | IN_DELETE);
  if (watch < 0 && errno != ENOENT) {
    log("warning: rules will miss new cgroups in {} ({}): raise fs.inotify.max_user_watches",
        cgroup.name(), std::strerror(errno));
  }
  // If the cgroup was just replaced, this watch is its successor's, which must get one of its own.
  if (watch >= 0 && cgroup.exists()) {
    watches_[cgroup.id()] = watch;
  }
}

void Rules::untag_unmatched(const Walk& walk) {
  std::vector<Cgroup> unmatched;
  for (const auto& [id, group] : registry_.groups()) {
    if (group.origin == Origin::kRule && !walk.matches.contains(id)) {
      unmatched.push_back(group.subject.cgroup());
    }
  }
  for (const Cgroup& cgroup : unmatched) {
    if (cgroup.exists()) {
      registry_.unset(Subject(cgroup));
      log("{} is no longer tagged, as no rule matches it", cgroup.name());
    } else {
      registry_.review(cgroup.id());
    }
  }
}

void Rules::tag(const Match& match) {
  const auto& [cgroup, rule] = match;
  const Group* group = registry_.find(cgroup.id());
  const bool is_ours = group != nullptr && group->origin == Origin::kRule;
  // A stored tag does not say whose ceiling a rule has counted it against.
  const bool is_counted = is_ours && group->owner.user == user_of_cgroup(cgroup.name());
  const bool stands = (group != nullptr && group->origin == Origin::kManual) ||
                      (is_counted && same_request(group->request, rule->request));
  try {
    if (is_ours && !is_counted) {
      registry_.unset(Subject(cgroup));
    }
    if (!stands) {
      log("{}, by {}", describe(accounts_.set_by_rule(cgroup, rule->request)), rule->name());
    }
    settled_.insert(cgroup.id());
    refused_.erase(cgroup.id());
  } catch (const Error& error) {
    const std::string note = fmt::format("{} is waiting: {}", rule->name(), error.what());
    if (refused_.insert_or_assign(cgroup.id(), Refusal{cgroup.name(), note}).second) {
      log("warning for {}: {}", cgroup.name(), note);
    }
  }
}

double Rules::reserved() const {
  double total = 0;
  for (const auto& [id, group] : registry_.groups()) {
    total += group.homes().empty() ? 0 : group.load();
  }
  return total;
}

}  // namespace sps
