// SPDX-License-Identifier: GPL-2.0
#include "kernel/event_loop.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>

#include <array>
#include <csignal>

#include "kernel/clock.h"
#include "model/error.h"

namespace sps {

EventLoop::EventLoop() : epoll_(epoll_create1(EPOLL_CLOEXEC)) {
  if (!epoll_) {
    fail_errno("cannot create an event loop");
  }
}

void EventLoop::watch(int fd, Handler handler, Until until) {
  epoll_event event{.events = until == Until::kReadable ? EPOLLIN : EPOLLOUT, .data = {.fd = fd}};
  const int operation = handlers_.contains(fd) ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;
  if (epoll_ctl(epoll_.get(), operation, fd, &event) != 0) {
    fail_errno("cannot watch a descriptor");
  }
  handlers_[fd] = std::move(handler);
}

void EventLoop::forget(int fd) {
  epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, fd, nullptr);
  handlers_.erase(fd);
}

void EventLoop::turn() {
  std::array<epoll_event, 32> events;
  const int count = epoll_wait(epoll_.get(), events.data(), events.size(), -1);
  if (count < 0 && errno != EINTR) {
    fail_errno("cannot wait for events");
  }
  for (int i = 0; i < count; ++i) {
    const int fd = events[i].data.fd;
    if (const auto found = handlers_.find(fd); found != handlers_.end()) {
      // A copy, because it may forget its own descriptor.
      const Handler handler = found->second;
      handler();
    }
  }
}

Watched::Watched(EventLoop& loop, Fd fd, EventLoop::Handler handler)
    : loop_(loop), fd_(std::move(fd)) {
  loop.watch(fd_.get(), std::move(handler));
}

Ticker::Ticker(EventLoop& loop, Duration interval, EventLoop::Handler handler)
    : timer_(loop, Fd(timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC)),
             [this, tick = std::move(handler)] {
               std::uint64_t ticks = 0;
               if (read(timer_.fd(), &ticks, sizeof(ticks)) > 0) {
                 tick();
               }
             }),
      interval_(interval) {}

void Ticker::set_running(bool running) {
  if (std::exchange(running_, running) != running) {
    const timespec interval = to_timespec(running ? interval_ : Duration::zero());
    const itimerspec setting{.it_interval = interval, .it_value = interval};
    timerfd_settime(timer_.fd(), 0, &setting, nullptr);
  }
}

Fd catch_signals(std::initializer_list<int> signals) {
  sigset_t set;
  sigemptyset(&set);
  for (const int signal : signals) {
    sigaddset(&set, signal);
  }
  sigprocmask(SIG_BLOCK, &set, nullptr);
  return Fd(signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC));
}

int next_signal(int fd) {
  signalfd_siginfo info{};
  return read(fd, &info, sizeof(info)) > 0 ? static_cast<int>(info.ssi_signo) : 0;
}

int wait_for_signal(int fd, Duration patience) {
  pollfd signals{.fd = fd, .events = POLLIN, .revents = 0};
  const timespec timeout = to_timespec(std::max(patience, Duration::zero()));
  ppoll(&signals, 1, &timeout, nullptr);
  return next_signal(fd);
}

}  // namespace sps
