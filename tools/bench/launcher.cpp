// SPDX-License-Identifier: GPL-2.0
#include "bench/launcher.h"

#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "control/calls.h"
#include "rig/work.h"

namespace sps::bench {

ScratchFolder::ScratchFolder()
    : path_(std::filesystem::absolute(std::filesystem::temp_directory_path()) /
            "sps-bench-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) {
    fail_errno("cannot create {}", path_);
  }
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

Launcher::Launcher(const ScratchFolder& folder, rig::Method method, const Terms& terms)
    : folder_(folder.path()), method_(method) {
  if (method == rig::Method::kWeight) {
    controller_.emplace("cpu");
    cgroup_.write("cpu.weight", "10000");
  } else if (method == rig::Method::kTag) {
    ask_set(cgroup_.name(), terms);
  }
}

Launcher::~Launcher() {
  // jackd leaves its shared memory behind if it is killed.
  for (auto& [name, process] : processes_) {
    process.signal(SIGTERM);
    for (int tries = 0; tries < 500 && process.running(); ++tries) {
      usleep(10'000);
    }
  }
}

Launcher::Command Launcher::wrap(const Command& command, const std::string& procs_file) const {
  Command wrapped{"sh", "-c", R"(cd "$1" && echo $$ >"$2" && shift 2 &&
      export XDG_RUNTIME_DIR="$PWD" XDG_CACHE_HOME="$PWD" PIPEWIRE_RUNTIME_DIR="$PWD" &&
      unset PIPEWIRE_REMOTE PIPEWIRE_CORE && exec "$@" </dev/zero)", "sh", folder_, procs_file};
  wrapped.insert(wrapped.end(), command.begin(), command.end());
  return wrapped;
}

const rig::Process& Launcher::start(const Command& command) {
  Command line = method_ == rig::Method::kRun ? Command{"spsctl", "run", "--"} : Command();
  line.insert(line.end(), command.begin(), command.end());
  return processes_
      .emplace_front(command[0], rig::Process::exec(wrap(line, cgroup_.path() + "/cgroup.procs")))
      .second;
}

const rig::Process& Launcher::start_favoured(Command command) {
  if (real_time()) {
    command.insert(command.begin(), {"chrt", "--fifo", "10"});
  }
  return start(command);
}

void Launcher::fork(const std::string& name, const std::function<void()>& body) {
  processes_.emplace_front(name, rig::Process([&] {
                             cgroup_.add();
                             if (method_ == rig::Method::kRun) {
                               ask_set(Target(ProcessId::require(getpid())),
                                       TermsText{"auto"}.parse());
                             }
                             body();
                           }));
}

void Launcher::start_outside(const Command& command) {
  processes_.emplace_front(command[0], rig::Process::exec(wrap(command, "/dev/null")));
}

bool Launcher::succeeds(const Command& command) const {
  return rig::run(wrap(command, "/dev/null")).status == 0;
}

void Launcher::check() {
  for (auto& [name, process] : processes_) {
    if (!process.running()) {
      fail("{} ended early, with status {}: {}", name, process.wait(), process.err());
    }
  }
}

void Launcher::wait_until(const std::string& what, const std::function<bool()>& condition) {
  const auto holds = [&] {
    check();
    return condition();
  };
  // Patient, since a counted guest's clock races ahead while a program is read from the host.
  if (!rig::eventually(holds, std::chrono::minutes(10))) {
    fail("gave up waiting until {}", what);
  }
}

}  // namespace sps::bench
