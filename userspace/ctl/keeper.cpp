// SPDX-License-Identifier: GPL-2.0
#include "ctl/keeper.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "control/calls.h"
#include "control/no_ceiling.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "kernel/clock.h"
#include "kernel/threads.h"

namespace sps {
namespace {

constexpr Duration kEagerGap = std::chrono::milliseconds(400);
constexpr Duration kCalmGap = std::chrono::seconds(2);
// A look costs as much as several seconds of watching the program do.
constexpr Duration kLongestGap = std::chrono::seconds(10);
constexpr Duration kTimeToMatch = std::chrono::seconds(5);

bool becomes_readable(const Fd& fd, Duration patience) {
  pollfd input{fd.get(), POLLIN, 0};
  const timespec timeout = to_timespec(patience);
  return ppoll(&input, 1, &timeout, nullptr) > 0;
}

class Protection {
 public:
  Protection(const ProcessId& program, std::optional<Cgroup> cgroup, Request request)
      : program_(program), cgroup_(std::move(cgroup)), request_(std::move(request)) {}

  void ask() {
    // The program may have left its cgroup while there was no agent.
    const bool inside =
        cgroup_ && (!program_.exists() || Cgroup::of_process(program_.pid).within(*cgroup_));
    Target target = inside ? Target(cgroup_->path()) : Target(program_);
    target.follow = true;
    key_ = inside ? cgroup_->id() : key_of(program_);
    tell(ask_set(target, request_));
    state_ = State::kOn;
  }

  void ask_or_warn() {
    try {
      ask();
    } catch (const NoAgent&) {
      remark(
          "warning: no agent is running, so the program is not protected until one is: start "
          "one with `sudo scx_sps`");
    } catch (const NoCeiling& refusal) {
      give_up(refusal.what());
      print_lines_for_ceiling();
    } catch (const Error& refusal) {
      give_up(refusal.what());
    }
  }

  // Until `link` is closed, and then for as long as anything is left to do.
  void keep(Fd link) {
    while (!becomes_readable(link, gap())) {
      look();
    }
    if (char by_itself = 0; read(link.get(), &by_itself, 1) == 1 && by_itself != 0) {
      mention_if_in_vain();
    }
    if (cgroup_) {
      remove_if_empty(*cgroup_);
    }
    dup2(STDOUT_FILENO, STDERR_FILENO);
    link = {};
    while (state_ == State::kAwaited && has_processes()) {
      std::this_thread::sleep_for(kCalmGap);
      look();
    }
    if (cgroup_) {
      remove_when_empty(*cgroup_);
    }
  }

 private:
  enum class State { kAwaited, kOn, kOff };

  // The longer all has been well, the less often it looks.
  [[nodiscard]] Duration gap() const {
    if (state_ == State::kAwaited) {
      return kCalmGap;
    }
    const Duration age = read_clock() - protected_at_;
    return periods_.empty() && age < kTimeToMatch ? kEagerGap
                                                  : std::clamp(age, kCalmGap, kLongestGap);
  }

  [[nodiscard]] bool has_processes() const {
    return program_.exists() || (cgroup_ && is_populated(*cgroup_));
  }

  void give_up(std::string_view cause) {
    remark("warning: the program is not protected: {}", cause);
    state_ = State::kOff;
  }

  void look() {
    std::optional<GroupState> group;
    try {
      group = ask_group(key_);
    } catch (const NoAgent&) {
      if (state_ == State::kOn) {
        remark("warning: the agent has stopped, so the program is not protected until it is back");
        state_ = State::kAwaited;
      }
      return;
    } catch (const Error&) {
      return;  // it is slow, or is loading the scheduler anew
    }
    try {
      const State before = state_;
      if (group) {
        state_ = State::kOn;
      } else if (state_ == State::kAwaited) {
        ask();
      } else if (state_ == State::kOn && program_.exists()) {
        fail("its tag has been removed");
      }
      if (state_ == State::kOn && before != State::kOn) {
        remark("the program is protected from now on");
        protected_at_ = read_clock();
      }
    } catch (const Error& error) {
      give_up(error.what());
    }
    if (group) {
      tell(*group);
    }
  }

  void tell(const GroupState& group) {
    // A program needs a moment to start its threads.
    const bool premature =
        group.note.starts_with(kNoMatch) && read_clock() < protected_at_ + kTimeToMatch;
    // Each kind is told once, though the threads that it names may change.
    const std::string kind = group.state == "degraded" ? group.state : group.note.substr(0, 16);
    if (!premature && notes_.insert(kind).second) {
      warn_of_note(group);
    }
    if (group.period_state == "none" && periods_.empty() && notes_.insert("none").second) {
      remark("found no period so far: the program {} until it keeps one",
             group.automatic ? "runs untagged" : "keeps its part of the CPU, in short turns,");
    }
    if (group.period_state != "found") {
      return;
    }
    const std::vector<Duration> known = std::exchange(periods_, {});
    for (const LoopState& loop : group.loops) {
      const Duration period = periods_.emplace_back(loop.reservation.period);
      if (std::ranges::none_of(known, [&](Duration old) { return is_same_period(old, period); })) {
        remark("found a period of {} ({:.1f}Hz) in the threads '{}': reserved {}{}",
               format_duration(period), ratio(std::chrono::seconds(1), period), loop.threads,
               loop.reservation.describe(), group.automatic ? " to begin with" : "");
      }
    }
  }

  void mention_if_in_vain() {
    if (state_ != State::kOn || !request_.front().auto_period || !periods_.empty() ||
        has_processes()) {
      return;
    }
    try {
      const std::optional<GroupState> group = ask_group(key_);
      if (!group || (group->jobs == 0 && group->processes == 0)) {
        remark(
            "the program ended before any loop was found. If it handed over to one that was "
            "running already, protect that with `spsctl set --pid PID`");
      }
    } catch (const Error&) {
      return;  // without the agent, nobody knows
    }
  }

  ProcessId program_;
  std::optional<Cgroup> cgroup_;
  Request request_;
  Duration protected_at_ = read_clock();
  State state_ = State::kAwaited;
  std::uint64_t key_ = 0;
  std::set<std::string> notes_;    // that have been told
  std::vector<Duration> periods_;  // likewise, the latest
};

// So that nobody waits for us: not the terminal, a pipe's reader, a lock or a mount.
Fd let_go_of_all_but(const Fd& link) {
  constexpr int kLink = STDERR_FILENO + 1;
  dup2(link.get(), kLink);
  close_range(kLink + 1, ~0U, 0);
  const Fd null(open("/dev/null", O_RDWR | O_CLOEXEC));
  dup2(null.get(), STDIN_FILENO);
  dup2(null.get(), STDOUT_FILENO);
  setsid();
  std::ignore = chdir("/");
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  sigprocmask(SIG_SETMASK, &signals, nullptr);
  return Fd(kLink);
}

}  // namespace

std::pair<Fd, Fd> make_socket_pair() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    fail_errno("cannot create a socket pair");
  }
  return {Fd(ends[0]), Fd(ends[1])};
}

Keeper::Keeper(const ProcessId& program, const std::optional<Cgroup>& cgroup,
               const Request& request, bool wished) {
  Protection protection(program, cgroup, request);
  if (wished) {
    protection.ask_or_warn();
  } else {
    protection.ask();
  }
  auto [ours, theirs] = make_socket_pair();
  link_ = std::move(ours);
  // If it fails the program is protected all the same, and a later run removes its cgroup.
  if (fork() == 0) {
    link_ = {};
    protection.keep(let_go_of_all_but(theirs));
    _exit(0);
  }
}

void Keeper::finish(bool by_itself) {
  const char message = by_itself ? 1 : 0;
  send(link_.get(), &message, 1, MSG_NOSIGNAL);
  becomes_readable(link_, kCalmGap);
}

}  // namespace sps
