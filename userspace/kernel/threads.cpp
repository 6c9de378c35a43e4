// SPDX-License-Identifier: GPL-2.0
#include "kernel/threads.h"

#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "kernel/files.h"
#include "model/text.h"

namespace sps {
namespace {

constexpr std::size_t kMaxNamesListed = 8;

// Null for the policies that sched_ext serves.
const char* higher_class_of(pid_t thread) {
  switch (sched_getscheduler(thread) & ~SCHED_RESET_ON_FORK) {
    case SCHED_FIFO:
      return "SCHED_FIFO";
    case SCHED_RR:
      return "SCHED_RR";
    case SCHED_DEADLINE:
      return "SCHED_DEADLINE";
    default:
      return nullptr;
  }
}

}  // namespace

std::vector<pid_t> threads_within(const Cgroup& cgroup) {
  std::vector<pid_t> threads = cgroup.threads();
  for (const Cgroup& child : cgroup.children()) {
    std::ranges::copy(threads_within(child), std::back_inserter(threads));
  }
  return threads;
}

std::optional<std::string> thread_name(pid_t thread) {
  return read_file(fmt::format("/proc/{}/comm", thread));
}

std::string describe_thread(pid_t thread, const std::optional<std::string>& name) {
  return fmt::format("thread {}{}", thread, name ? " (" + printable(*name) + ")" : "");
}

std::vector<pid_t> select_threads(const Service& service, std::vector<pid_t> threads) {
  if (!service.threads.empty()) {
    std::erase_if(threads, [&](pid_t thread) {
      const std::optional<std::string> name = thread_name(thread);
      return !name || !service.selects(*name);
    });
  }
  return threads;
}

std::string explain_no_match(const Service& service, std::span<const pid_t> threads) {
  std::set<std::string> names;
  for (const pid_t thread : threads) {
    if (const std::optional<std::string> name = thread_name(thread)) {
      names.insert(printable(*name));
    }
  }
  std::string list;
  for (std::size_t listed = 0; const std::string& name : names) {
    if (listed++ == kMaxNamesListed) {
      list += fmt::format(" and {} more", names.size() - kMaxNamesListed);
      break;
    }
    list += fmt::format("{}'{}'", list.empty() ? "" : ", ", name);
  }
  return fmt::format(
      "{} '{}', so the reservation is unused: unless that thread is still to start, choose from {}",
      kNoMatch, service.threads, list);
}

bool in_higher_class(pid_t thread) { return higher_class_of(thread) != nullptr; }

std::string explain_higher_class(std::span<const pid_t> threads) {
  const pid_t first = std::ranges::min(threads);
  const char* policy = higher_class_of(first);
  return fmt::format(
      "the reservation is unused, since {} runs under {}{}: it needs none there",
      describe_thread(first, thread_name(first)), policy != nullptr ? policy : "a higher class",
      threads.size() > 1 ? fmt::format(" (one of {} in a higher class)", threads.size()) : "");
}

}  // namespace sps
