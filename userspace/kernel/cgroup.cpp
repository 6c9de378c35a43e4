// SPDX-License-Identifier: GPL-2.0
#include "kernel/cgroup.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <mntent.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <sstream>

#include "kernel/files.h"
#include "kernel/topology.h"
#include "model/error.h"

namespace sps {
namespace {

constexpr const char* kTagAttribute = "trusted.sps";

std::string find_root() {
  const std::unique_ptr<FILE, int (*)(FILE*)> mounts(setmntent("/proc/self/mounts", "re"),
                                                     endmntent);
  while (const mntent* mount = mounts ? getmntent(mounts.get()) : nullptr) {
    if (std::string_view(mount->mnt_type) == "cgroup2") {
      return mount->mnt_dir;
    }
  }
  fail("cgroup v2 is not mounted: run `mount -t cgroup2 none /sys/fs/cgroup`");
}

std::optional<std::string> real_path(const std::string& path) {
  std::array<char, PATH_MAX> real;
  if (realpath(path.c_str(), real.data()) == nullptr) {
    return std::nullopt;
  }
  return real.data();
}

// "QUOTA PERIOD", where the quota may be "max".
double parse_cpu_max(const std::string& text) {
  double quota = 0;
  double period = 0;
  return std::istringstream(text) >> quota >> period ? quota / period : HUGE_VAL;
}

bool in_tree(const std::string& path) { return (path + "/").starts_with(cgroup_root() + "/"); }

// /proc names cgroups from the root of our namespace. A tree that was mounted in another namespace
// starts somewhere else.
bool mounted_at_namespace_root() {
  bool at_root = true;
  std::istringstream mounts(read_file("/proc/self/mountinfo").value_or(""));
  // "ID PARENT DEVICE ROOT MOUNT_POINT ...". The last at a mount point hides the others.
  for (std::string line; std::getline(mounts, line);) {
    std::string skipped;
    std::string root;
    std::string mount_point;
    std::istringstream(line) >> skipped >> skipped >> skipped >> root >> mount_point;
    if (mount_point == cgroup_root()) {
      at_root = root == "/";
    }
  }
  return at_root;
}

}  // namespace

const std::string& cgroup_root() {
  static const std::string root = find_root();
  return root;
}

Cgroup Cgroup::find(const std::string& name) {
  if (name.empty() || name.find('\0') != std::string::npos) {
    fail("a cgroup's name cannot be empty or hold a NUL: give its path under {}", cgroup_root());
  }
  const bool absolute = name.starts_with('/');
  const std::string path = in_tree(name) ? name : cgroup_root() + (absolute ? "" : "/") + name;
  std::optional<std::string> real = real_path(path);
  if (!real && absolute && name != path) {
    real = real_path(name);
  }
  struct stat status {};
  if (!real || stat(real->c_str(), &status) != 0) {
    fail("the cgroup '{}' does not exist: check the name, or create it with `mkdir {}`", name,
         path);
  }
  if (!in_tree(*real)) {
    fail("'{}' is outside the cgroup tree: name a cgroup under {}", name, cgroup_root());
  }
  if (!S_ISDIR(status.st_mode)) {
    fail("'{}' is a file, not a cgroup: name its directory", name);
  }
  return {*real == cgroup_root() ? "/" : real->substr(cgroup_root().size()), status.st_ino};
}

Cgroup Cgroup::find(std::uint64_t id, const std::string& name) {
  try {
    if (Cgroup named = find(name); named.id_ == id) {
      return named;
    }
  } catch (const Error&) {
    // The name is from another namespace.
  }
  if (auto found = find("/").search([&](const Cgroup& cgroup) { return cgroup.id_ == id; })) {
    return *found;
  }
  fail(
      "the cgroup '{}' (id {}) was removed, or is outside the agent's cgroup namespace: check it, "
      "or run scx_sps on the host",
      name, id);
}

// The tree has no symbolic links, so only ".." could lead out of it.
Cgroup Cgroup::find_in_tree(const std::string& name, std::optional<std::uint64_t> id) {
  const bool climbs = ("/" + name + "/").find("/../") != std::string::npos;
  if (climbs && !id) {
    fail("'{}' has '..' in it: give the cgroup's plain path under {}", name, cgroup_root());
  }
  const std::string path = name.empty() || in_tree(name)
                               ? name
                               : cgroup_root() + (name.starts_with('/') ? "" : "/") + name;
  return id ? find(*id, climbs ? cgroup_root() : path) : find(path);
}

Cgroup Cgroup::of_process(pid_t pid) {
  const std::string lines = "\n" + read_file(fmt::format("/proc/{}/cgroup", pid)).value_or("");
  // The line of cgroup v2 is the last.
  const std::size_t line = lines.find("\n0::/");
  if (line == std::string::npos) {
    fail("there is no process {} in the cgroup v2 tree", pid);
  }
  if (mounted_at_namespace_root()) {
    return find(cgroup_root() + lines.substr(line + std::strlen("\n0::")));
  }
  const auto holds_it = [&](const Cgroup& cgroup) {
    return std::ranges::count(cgroup.threads(), pid) > 0;
  };
  // Twice, since a process that moves meanwhile can slip past one search.
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (auto found = find("/").search(holds_it)) {
      return *found;
    }
  }
  fail("process {} is outside the cgroups that are mounted at {}: run this on the host", pid,
       cgroup_root());
}

bool Cgroup::within(const Cgroup& other) const {
  return other.name_ == "/" || (name_ + "/").starts_with(other.name_ + "/");
}

bool Cgroup::exists() const { return owner().has_value(); }

std::optional<uid_t> Cgroup::owner() const {
  struct stat status {};
  const bool same = stat(path().c_str(), &status) == 0 && status.st_ino == id_;
  return same ? std::optional(status.st_uid) : std::nullopt;
}

Fd Cgroup::open_directory() const {
  Fd directory(open(path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  struct stat status {};
  if (directory && (fstat(directory.get(), &status) != 0 || status.st_ino != id_)) {
    directory = {};
    errno = ENOENT;
  }
  return directory;
}

std::vector<Cgroup> Cgroup::lineage() const {
  std::vector<Cgroup> lineage;
  for (std::string name = name_; name.size() > 1; name.erase(name.rfind('/'))) {
    if (struct stat status{}; stat((cgroup_root() + name).c_str(), &status) == 0) {
      lineage.push_back({name, status.st_ino});
    }
  }
  return lineage;
}

std::vector<Cgroup> Cgroup::children() const {
  std::vector<Cgroup> children;
  const std::unique_ptr<DIR, int (*)(DIR*)> directory(opendir(path().c_str()), closedir);
  while (const dirent* entry = directory ? readdir(directory.get()) : nullptr) {
    const std::string child = entry->d_name;
    if (entry->d_type == DT_DIR && child != "." && child != "..") {
      children.push_back({(name_ == "/" ? "/" : name_ + "/") + child, entry->d_ino});
    }
  }
  return children;
}

std::optional<Cgroup> Cgroup::search(const std::function<bool(const Cgroup&)>& wanted) const {
  for (std::vector pending{*this}; !pending.empty();) {
    Cgroup next = std::move(pending.back());
    pending.pop_back();
    if (wanted(next)) {
      return next;
    }
    std::ranges::move(next.children(), std::back_inserter(pending));
  }
  return std::nullopt;
}

std::vector<pid_t> Cgroup::threads() const {
  std::vector<pid_t> threads;
  std::istringstream list(read_file(path() + "/cgroup.threads").value_or(""));
  for (pid_t thread = 0; list >> thread;) {
    // A thread outside our PID namespace is listed as 0.
    if (thread > 0) {
      threads.push_back(thread);
    }
  }
  return threads;
}

std::vector<std::string> Cgroup::read_upward(const std::string& file) const {
  std::vector<std::string> texts;
  for (std::string name = name_; name.size() > 1; name.erase(name.rfind('/'))) {
    if (auto text = read_file(fmt::format("{}{}/{}", cgroup_root(), name, file))) {
      texts.push_back(std::move(*text));
    }
  }
  return texts;
}

std::optional<CpuSet> Cgroup::cpuset() const {
  const std::vector<std::string> lists = read_upward("cpuset.cpus.effective");
  return lists.empty() ? std::nullopt : std::optional(parse_cpu_list(lists.front()));
}

double Cgroup::cpu_max() const {
  double least = HUGE_VAL;
  for (const std::string& limit : read_upward("cpu.max")) {
    least = std::min(least, parse_cpu_max(limit));
  }
  return least;
}

std::optional<double> Cgroup::own_cpu_max() const {
  const std::optional<std::string> limit = read_file(path() + "/cpu.max");
  return limit ? std::optional(parse_cpu_max(*limit)) : std::nullopt;
}

std::optional<std::string> Cgroup::read_tag(const std::string& suffix) const {
  const std::string name = kTagAttribute + suffix;
  const ssize_t size = getxattr(path().c_str(), name.c_str(), nullptr, 0);
  if (size < 0) {
    return std::nullopt;
  }
  std::string tag(size, '\0');
  tag.resize(
      std::clamp<ssize_t>(getxattr(path().c_str(), name.c_str(), tag.data(), size), 0, size));
  return tag;
}

void Cgroup::write_tag(const std::string& tag, const std::string& suffix) const {
  const Fd directory = open_directory();
  if (!directory || fsetxattr(directory.get(), (kTagAttribute + suffix).c_str(), tag.data(),
                              tag.size(), 0) != 0) {
    fail_errno("cannot store the tag on {}", path());
  }
}

void Cgroup::remove_tag(const std::string& suffix) const {
  const Fd directory = open_directory();
  const bool removed =
      directory && fremovexattr(directory.get(), (kTagAttribute + suffix).c_str()) == 0;
  if (!removed && errno != ENODATA && errno != ENOENT) {
    fail_errno("cannot remove the tag from {}", path());
  }
}

std::vector<std::string> Cgroup::tag_suffixes() const {
  std::string names(XATTR_LIST_MAX, '\0');
  names.resize(std::max<ssize_t>(listxattr(path().c_str(), names.data(), names.size()), 0));
  std::vector<std::string> suffixes;
  std::istringstream list(names);
  for (std::string name; std::getline(list, name, '\0');) {
    if (name.starts_with(kTagAttribute)) {
      suffixes.push_back(name.substr(std::strlen(kTagAttribute)));
    }
  }
  return suffixes;
}

}  // namespace sps
