// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <set>

#include "kernel/cgroup.h"
#include "kernel/process.h"

namespace sps {

// What a tag is on: a cgroup, a program's processes wherever they are, or both.
class Subject {
 public:
  // With `follows`, its processes stay part of it when they leave, and so do their children.
  explicit Subject(const Cgroup& cgroup, bool follows = false);
  // Throws Error if none of `processes` is left.
  Subject(std::uint64_t key, const std::vector<ProcessId>& processes);

  // The id of its cgroup, even after that has gone, or else key_of() its first process.
  [[nodiscard]] std::uint64_t key() const { return key_; }
  [[nodiscard]] bool follows() const { return follows_; }
  // Whether it has all that is in cgroup().
  [[nodiscard]] bool is_cgroup() const { return is_cgroup_; }
  // Its own, or else the one that its oldest process was last seen in.
  [[nodiscard]] const Cgroup& cgroup() const { return places_.front(); }
  // That, and those of its other processes.
  [[nodiscard]] const std::vector<Cgroup>& places() const { return places_; }
  // Its processes outside its own cgroup, the oldest first.
  [[nodiscard]] const std::set<ProcessId>& strays() const { return strays_; }
  // Of the oldest, if it is no cgroup. Else 0.
  [[nodiscard]] pid_t pid() const;

  [[nodiscard]] std::string name() const;
  // As people know it: a program by its name and pid, a unit by its name, and else a path.
  [[nodiscard]] std::string label() const;
  [[nodiscard]] bool exists() const;
  [[nodiscard]] bool covers(const Cgroup& other) const;
  [[nodiscard]] bool reaches_into(const Cgroup& other) const;

  // Takes in which processes the scheduler follows for it. Returns whether its strays have changed.
  bool track(const std::vector<pid_t>& processes);

  // A tag is stored on its cgroup. That of a program is also stored on the root cgroup, since a
  // program may outlast its own. Both throw Error.
  void write_tag(const std::string& text) const;
  void remove_tag() const;

 private:
  void locate();

  std::uint64_t key_;
  bool follows_;
  bool is_cgroup_;
  std::vector<Cgroup> places_;
  std::set<ProcessId> strays_;
};

}  // namespace sps
