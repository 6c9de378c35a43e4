// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <string>

namespace sps::rig {

// A new cgroup that is emptied, by SIGKILL, and removed with its owner.
class ScratchCgroup {
 public:
  // `name` is from the root of the tree, without a leading slash. Throws Error.
  explicit ScratchCgroup(std::string name);
  ScratchCgroup(const ScratchCgroup&) = delete;
  ScratchCgroup& operator=(const ScratchCgroup&) = delete;
  ~ScratchCgroup();

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::string path() const;

  // Moves the process `pid` here, or the caller if that is 0.
  void add(pid_t pid = 0) const;
  void write(const std::string& file, const std::string& text) const;

 private:
  std::string name_;
};

// Turns a controller on for the root's children, and off again if it was off.
class RootController {
 public:
  explicit RootController(std::string name);
  RootController(const RootController&) = delete;
  RootController& operator=(const RootController&) = delete;
  ~RootController();

 private:
  std::string name_;
  bool was_on_;
};

}  // namespace sps::rig
