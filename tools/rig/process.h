// SPDX-License-Identifier: GPL-2.0
// Child processes that do not outlive their owner.
#pragma once

#include <sys/types.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "kernel/fd.h"
#include "model/duration.h"

namespace sps::rig {

class Process {
 public:
  // Forks, into a process group of its own. The child exits with 0 when `body` returns.
  explicit Process(const std::function<void()>& body);

  // Runs a program from PATH, with its output captured.
  static Process exec(const std::vector<std::string>& command);

  Process(Process&& other) noexcept;
  Process& operator=(Process&&) = delete;
  ~Process();  // kills its whole group

  [[nodiscard]] pid_t pid() const { return pid_; }
  void signal(int signal) const;
  bool running();
  // The exit status, or 128 plus the signal.
  int wait();

  [[nodiscard]] Duration cpu_time() const;
  // So far.
  [[nodiscard]] std::string out() const;
  [[nodiscard]] std::string err() const;

 private:
  void reap(int flags);

  pid_t pid_;
  std::optional<int> status_;
  Fd out_;
  Fd err_;
};

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

Outcome run(const std::vector<std::string>& command);
inline Outcome shell(const std::string& script) { return run({"bash", "-c", script}); }

// In the caller, which it replaces. Exits with 127 if there is no such program.
[[noreturn]] void become(const std::vector<std::string>& command);

}  // namespace sps::rig
