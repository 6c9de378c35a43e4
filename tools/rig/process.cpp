// SPDX-License-Identifier: GPL-2.0
#include "rig/process.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>

#include "kernel/clock.h"
#include "kernel/files.h"
#include "model/error.h"

namespace sps::rig {
namespace {

std::string contents_of(const Fd& file) {
  return read_file(fmt::format("/proc/self/fd/{}", file.get())).value_or("");
}

}  // namespace

Process::Process(const std::function<void()>& body) : pid_(fork()) {
  if (pid_ < 0) {
    fail_errno("cannot fork");
  }
  setpgid(pid_, pid_);
  if (pid_ > 0) {
    return;
  }
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  try {
    body();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error in a child process: %s\n", error.what());
    _exit(1);
  }
  _exit(0);
}

Process Process::exec(const std::vector<std::string>& command) {
  Fd out(memfd_create("out", MFD_CLOEXEC));
  Fd err(memfd_create("err", MFD_CLOEXEC));
  Process process([&] {
    dup2(Fd(open("/dev/null", O_RDONLY)).get(), STDIN_FILENO);
    dup2(out.get(), STDOUT_FILENO);
    dup2(err.get(), STDERR_FILENO);
    become(command);
  });
  process.out_ = std::move(out);
  process.err_ = std::move(err);
  return process;
}

Process::Process(Process&& other) noexcept
    : pid_(std::exchange(other.pid_, 0)),
      status_(other.status_),
      out_(std::move(other.out_)),
      err_(std::move(other.err_)) {}

Process::~Process() {
  if (pid_ > 0 && !status_) {
    kill(-pid_, SIGKILL);
    wait();
  }
}

void Process::signal(int signal) const {
  if (!status_) {
    kill(pid_, signal);
  }
}

void Process::reap(int flags) {
  int status = 0;
  if (!status_ && waitpid(pid_, &status, flags) == pid_) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
}

bool Process::running() {
  reap(WNOHANG);
  return !status_;
}

int Process::wait() {
  do {
    reap(0);
  } while (!status_ && errno == EINTR);
  return status_.value_or(-1);
}

Duration Process::cpu_time() const {
  clockid_t clock{};
  return clock_getcpuclockid(pid_, &clock) == 0 ? read_clock(clock) : Duration::zero();
}

std::string Process::out() const { return contents_of(out_); }
std::string Process::err() const { return contents_of(err_); }

Outcome run(const std::vector<std::string>& command) {
  Process process = Process::exec(command);
  const int status = process.wait();
  return {status, process.out(), process.err()};
}

void become(const std::vector<std::string>& command) {
  std::vector<char*> argv;
  argv.reserve(command.size() + 1);
  for (const std::string& word : command) {
    argv.push_back(const_cast<char*>(word.c_str()));
  }
  argv.push_back(nullptr);
  execvp(argv[0], argv.data());
  std::fprintf(stderr, "cannot run %s: %s\n", argv[0], std::strerror(errno));
  _exit(127);
}

}  // namespace sps::rig
