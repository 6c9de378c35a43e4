// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "kernel/fd.h"
#include "model/admission.h"

namespace sps {

// Where the cgroup v2 tree is mounted. Throws Error if it is not.
const std::string& cgroup_root();

// A cgroup v2, known by its id: one that is removed and made again is another.
// It may vanish at any time, and then has no tag, threads or children.
class Cgroup {
 public:
  // `name` is a full path, or one from the root of the tree. Throws Error if there is no such
  // cgroup.
  static Cgroup find(const std::string& name);
  // The one with this id, which is the same in every cgroup namespace. `name` is where to look
  // first. Throws Error if it is not in our tree.
  static Cgroup find(std::uint64_t id, const std::string& name);
  // As the two above, for a name that is not trusted: it looks at nothing outside the tree.
  static Cgroup find_in_tree(const std::string& name, std::optional<std::uint64_t> id);
  // The one that the process `pid` is in. Throws Error if there is no such process.
  static Cgroup of_process(pid_t pid);

  [[nodiscard]] std::uint64_t id() const { return id_; }
  // From the root, as in /proc/PID/cgroup: "/audio/mixer".
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::string path() const { return cgroup_root() + name_; }
  [[nodiscard]] bool exists() const;
  // Whether it is `other` or lies below it.
  [[nodiscard]] bool within(const Cgroup& other) const;

  // Who owns its directory. Nothing if it is gone.
  [[nodiscard]] std::optional<uid_t> owner() const;

  // Itself and its ancestors but for the root, nearest first. Those that are gone are left out.
  [[nodiscard]] std::vector<Cgroup> lineage() const;
  [[nodiscard]] std::vector<Cgroup> children() const;
  // The first that is `wanted`, of itself and all below it.
  [[nodiscard]] std::optional<Cgroup> search(
      const std::function<bool(const Cgroup&)>& wanted) const;
  [[nodiscard]] std::vector<pid_t> threads() const;  // its own, not its children's

  // What the cpuset controller allows it, if that is on.
  [[nodiscard]] std::optional<CpuSet> cpuset() const;
  // What cpu.max allows, in CPUs, which is infinite without a limit: the least of its own and its
  // ancestors', and its own alone if the cpu controller is on.
  [[nodiscard]] double cpu_max() const;
  [[nodiscard]] std::optional<double> own_cpu_max() const;

  // The extended attribute trusted.sps, with `suffix` after its name. Writing and removing throw
  // Error.
  [[nodiscard]] std::optional<std::string> read_tag(const std::string& suffix = "") const;
  void write_tag(const std::string& tag, const std::string& suffix = "") const;
  void remove_tag(const std::string& suffix = "") const;
  [[nodiscard]] std::vector<std::string> tag_suffixes() const;

 private:
  Cgroup(std::string name, std::uint64_t id) : name_(std::move(name)), id_(id) {}

  // Its very directory, or none if that is gone, even if another has taken its name.
  [[nodiscard]] Fd open_directory() const;

  // The control file `file` of it and of each ancestor that has one, nearest first.
  [[nodiscard]] std::vector<std::string> read_upward(const std::string& file) const;

  std::string name_;
  std::uint64_t id_;
};

}  // namespace sps
