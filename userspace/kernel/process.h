// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <compare>
#include <cstdint>
#include <optional>
#include <vector>

namespace sps {

// A process, told by its start from any other that has had its pid. It may end at any time.
struct ProcessId {
  std::uint64_t start = 0;  // in clock ticks since boot
  pid_t pid = 0;

  // The process of the thread `id`. Nothing if that has ended.
  static std::optional<ProcessId> find(pid_t id);
  // Likewise, but throws Error.
  static ProcessId require(pid_t id);

  [[nodiscard]] bool exists() const { return find(pid) == *this; }
  // Whether it runs as `user`, and was started by them.
  [[nodiscard]] bool belongs_to(uid_t user) const;
  [[nodiscard]] std::vector<pid_t> threads() const;
  // Itself and its descendants.
  [[nodiscard]] std::vector<ProcessId> family() const;

  auto operator<=>(const ProcessId&) const = default;
};

// For a group that is this process and what it starts. No cgroup has such an id.
inline std::uint64_t key_of(const ProcessId& process) {
  constexpr int kPidBits = 22;
  return 1ULL << 62 | process.start << kPidBits | static_cast<std::uint64_t>(process.pid);
}

}  // namespace sps
