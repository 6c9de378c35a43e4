// SPDX-License-Identifier: GPL-2.0
// spsctl run. The child waits at a gate until it is tagged, so its first job has the reservation,
// and nothing runs if terms that were given are refused.
#include <grp.h>
#include <pwd.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <charconv>
#include <csignal>

#include "control/calls.h"
#include "ctl/commands.h"
#include "ctl/keeper.h"
#include "ctl/print.h"

namespace sps {
namespace {

// As shells have them.
constexpr int kCannotExecute = 126;
constexpr int kNotFound = 127;

struct Caller {
  uid_t uid;
  gid_t gid;
};

unsigned id_from(const char* variable) {
  const char* value = std::getenv(variable);
  const std::string_view text = value != nullptr ? value : "";
  unsigned id = 0;
  const auto [end, status] = std::from_chars(text.begin(), text.end(), id);
  // To setresuid(), -1 means "stay root".
  if (status != std::errc() || end != text.end() || id == ~0U) {
    fail("{} is '{}', which is no id: run this through sudo, or unset SUDO_UID", variable, text);
  }
  return id;
}

std::optional<Caller> sudo_caller() {
  if (geteuid() != 0 || std::getenv("SUDO_UID") == nullptr) {
    return std::nullopt;
  }
  return Caller{id_from("SUDO_UID"), id_from("SUDO_GID")};
}

// Gives back what sudo took: the user's groups, and the way to their home, sound and display.
void become(const Caller& caller) {
  const passwd* user = getpwuid(caller.uid);
  if ((user != nullptr ? initgroups(user->pw_name, caller.gid) : setgroups(0, nullptr)) != 0 ||
      setresgid(caller.gid, caller.gid, caller.gid) != 0 ||
      setresuid(caller.uid, caller.uid, caller.uid) != 0) {
    fail_errno("cannot become user {}", caller.uid);
  }
  if (user != nullptr) {
    setenv("HOME", user->pw_dir, 1);
    setenv("SHELL", user->pw_shell, 1);
    setenv("USER", user->pw_name, 1);
    setenv("LOGNAME", user->pw_name, 1);
  }
  if (const std::string run = fmt::format("/run/user/{}", caller.uid);
      access(run.c_str(), F_OK) == 0) {
    setenv("XDG_RUNTIME_DIR", run.c_str(), 1);
  }
  for (const char* variable : {"SUDO_UID", "SUDO_GID", "SUDO_USER", "SUDO_COMMAND"}) {
    unsetenv(variable);
  }
}

[[noreturn]] void execute(std::vector<std::string> command, const std::optional<Caller>& caller) {
  std::vector<char*> argv(command.size() + 1);
  std::ranges::transform(command, argv.begin(), [](std::string& word) { return word.data(); });
  try {
    if (caller) {
      become(*caller);
    }
    execvp(argv[0], argv.data());
    const int cause = errno;
    remark("error: cannot run '{}' ({}): check its name and permissions, or give its full path",
           command[0], std::strerror(cause));
    _exit(cause == ENOENT ? kNotFound : kCannotExecute);
  } catch (const Error& error) {
    remark("error: {}", error.what());
    _exit(kCannotExecute);
  }
}

// All but those that stop a job, so that Ctrl-Z stops us along with the program.
sigset_t relayed_signals() {
  sigset_t signals;
  sigfillset(&signals);
  for (const int signal : {SIGTSTP, SIGTTIN, SIGTTOU}) {
    sigdelset(&signals, signal);
  }
  return signals;
}

// Returns the child's wait status.
int relay_signals(pid_t child, const sigset_t& signals) {
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    siginfo_t info{};
    const int signal = sigwaitinfo(&signals, &info);
    // The terminal sends its own to the program too, but a hang-up only to the session's leader.
    const bool has_it = info.si_code == SI_KERNEL && (signal != SIGHUP || getsid(0) != getpid());
    if (signal > 0 && signal != SIGCHLD && !has_it && info.si_pid != child) {
      kill(child, signal);
    }
  }
  return status;
}

// A shell ends a loop at Ctrl-C only if the command really died of it.
void die_of(int signal) {
  const rlimit no_core{};
  setrlimit(RLIMIT_CORE, &no_core);
  std::signal(signal, SIG_DFL);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  sigprocmask(SIG_UNBLOCK, &only, nullptr);
  raise(signal);
}

int supervise(const Request& request, bool wished, const std::vector<std::string>& command) {
  const std::optional<Caller> caller = sudo_caller();
  auto [gate, key] = make_socket_pair();

  const sigset_t signals = relayed_signals();
  sigset_t original;
  sigprocmask(SIG_BLOCK, &signals, &original);
  std::signal(SIGCHLD, SIG_DFL);
  const pid_t child = fork();
  if (child < 0) {
    fail_errno("cannot start a process");
  }
  if (child == 0) {
    key = {};
    if (char go = 0; read(gate.get(), &go, 1) != 1) {
      _exit(1);
    }
    sigprocmask(SIG_SETMASK, &original, nullptr);
    execute(command, caller);
  }

  const std::optional<Cgroup> cgroup = enclose(child, "spsctl run " + command[0]);
  std::optional<Keeper> keeper;
  try {
    keeper.emplace(ProcessId::require(child), cgroup, request, wished);
  } catch (const Error&) {
    key = {};
    waitpid(child, nullptr, 0);
    if (cgroup) {
      remove_if_empty(*cgroup);
    }
    throw;
  }
  send(key.get(), "", 1, MSG_NOSIGNAL);
  const int status = relay_signals(child, signals);
  keeper->finish(WIFEXITED(status) && WEXITSTATUS(status) < kCannotExecute);
  return status;
}

}  // namespace

int run_program(const Request& request, bool wished, const std::vector<std::string>& command) {
  const int status = supervise(request, wished, command);
  if (WIFSIGNALED(status)) {
    die_of(WTERMSIG(status));
    return 128 + WTERMSIG(status);
  }
  return WEXITSTATUS(status);
}

}  // namespace sps
