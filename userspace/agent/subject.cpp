// SPDX-License-Identifier: GPL-2.0
#include "agent/subject.h"

#include <algorithm>

#include "kernel/threads.h"
#include "model/error.h"

namespace sps {

Subject::Subject(const Cgroup& cgroup, bool follows)
    : key_(cgroup.id()), follows_(follows), is_cgroup_(true), places_{cgroup} {}

Subject::Subject(std::uint64_t key, const std::vector<ProcessId>& processes)
    : key_(key), follows_(true), is_cgroup_(false) {
  std::ranges::copy_if(processes, std::inserter(strays_, strays_.end()), &ProcessId::exists);
  locate();
  if (places_.empty()) {
    fail("the program has ended");
  }
}

pid_t Subject::pid() const { return is_cgroup_ || strays_.empty() ? 0 : strays_.begin()->pid; }

std::string Subject::name() const {
  return pid() == 0 ? cgroup().name() : fmt::format("PID {} in {}", pid(), cgroup().name());
}

std::string Subject::label() const {
  const std::vector<pid_t> inside =
      follows_ && is_cgroup_ ? cgroup().threads() : std::vector<pid_t>();
  const pid_t first = !inside.empty()   ? std::ranges::min(inside)
                      : strays_.empty() ? 0
                                        : strays_.begin()->pid;
  if (const std::optional<std::string> program = first != 0 ? thread_name(first) : std::nullopt) {
    return fmt::format("{}[{}]", *program, first);
  }
  const std::string& path = cgroup().name();
  const bool is_unit = path.ends_with(".service") || path.ends_with(".scope");
  return is_unit ? path.substr(path.rfind('/') + 1) : path;
}

bool Subject::exists() const { return !strays_.empty() || (is_cgroup_ && cgroup().exists()); }

bool Subject::covers(const Cgroup& other) const { return is_cgroup_ && other.within(cgroup()); }

bool Subject::reaches_into(const Cgroup& other) const {
  return std::ranges::any_of(places_, [&](const Cgroup& place) { return place.within(other); });
}

bool Subject::track(const std::vector<pid_t>& processes) {
  const std::vector<pid_t> inside = is_cgroup_ ? threads_within(cgroup()) : std::vector<pid_t>();
  std::set<ProcessId> strays;
  for (const pid_t pid : processes) {
    if (const auto process =
            std::ranges::count(inside, pid) == 0 ? ProcessId::find(pid) : std::nullopt) {
      strays.insert(*process);
    }
  }
  const bool changed = std::exchange(strays_, strays) != strays;
  is_cgroup_ = is_cgroup_ && (!inside.empty() || cgroup().exists());
  locate();
  return changed;
}

void Subject::locate() {
  std::vector<Cgroup> places(places_.begin(), places_.begin() + (is_cgroup_ ? 1 : 0));
  // Most processes of a program share a cgroup, and asking each is slow.
  std::set<pid_t> placed;
  for (const ProcessId& stray : strays_) {
    try {
      if (!placed.contains(stray.pid)) {
        places.push_back(Cgroup::of_process(stray.pid));
        std::ranges::copy(places.back().threads(), std::inserter(placed, placed.end()));
      }
    } catch (const Error&) {
      continue;  // it has ended, or is outside our namespace
    }
  }
  if (!places.empty()) {
    places_ = std::move(places);
  }
}

void Subject::write_tag(const std::string& text) const {
  if (is_cgroup_ && (!follows_ || cgroup().exists())) {
    cgroup().write_tag(text);
  }
  if (follows_) {
    Cgroup::find("/").write_tag(text, fmt::format(".{}", key_));
  }
}

void Subject::remove_tag() const {
  if (is_cgroup_) {
    cgroup().remove_tag();
  }
  if (follows_) {
    Cgroup::find("/").remove_tag(fmt::format(".{}", key_));
  }
}

}  // namespace sps
