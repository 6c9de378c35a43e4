// SPDX-License-Identifier: GPL-2.0
#include "rig/scratch_cgroup.h"

#include <sys/stat.h>
#include <unistd.h>

#include "kernel/cgroup.h"
#include "kernel/files.h"
#include "model/error.h"

namespace sps::rig {
namespace {

std::string subtree_control() { return cgroup_root() + "/cgroup.subtree_control"; }

void write_or_warn(const std::string& path, const std::string& text) {
  try {
    write_file(path, text);
  } catch (const Error& error) {
    std::fprintf(stderr, "warning: %s\n", error.what());
  }
}

}  // namespace

ScratchCgroup::ScratchCgroup(std::string name) : name_(std::move(name)) {
  if (mkdir(path().c_str(), 0755) != 0) {
    fail_errno("cannot create {}", path());
  }
}

ScratchCgroup::~ScratchCgroup() {
  for (int tries = 0; tries < 2000 && rmdir(path().c_str()) != 0 && errno == EBUSY; ++tries) {
    write_or_warn(path() + "/cgroup.kill", "1");
    usleep(10'000);
  }
}

std::string ScratchCgroup::path() const { return cgroup_root() + "/" + name_; }

void ScratchCgroup::add(pid_t pid) const { write("cgroup.procs", std::to_string(pid)); }

void ScratchCgroup::write(const std::string& file, const std::string& text) const {
  write_file(path() + "/" + file, text);
}

RootController::RootController(std::string name)
    : name_(std::move(name)),
      was_on_((" " + read_file(subtree_control()).value_or("") + " ").find(" " + name_ + " ") !=
              std::string::npos) {
  write_file(subtree_control(), "+" + name_);
}

RootController::~RootController() {
  if (!was_on_) {
    write_or_warn(subtree_control(), "-" + name_);
  }
}

}  // namespace sps::rig
