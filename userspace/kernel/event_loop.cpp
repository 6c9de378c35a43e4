// SPDX-License-Identifier: GPL-2.0
#include "kernel/event_loop.h"

#include <poll.h>
#include <sys/signalfd.h>

#include <csignal>

#include "kernel/clock.h"
#include "model/error.h"

namespace sps {
namespace {

void check(int status, const char* action) {
  if (status < 0) {
    errno = -status;
    fail_errno("cannot {}", action);
  }
}

}  // namespace

EventLoop::EventLoop() {
  sd_event* event = nullptr;
  check(sd_event_new(&event), "create an event loop");
  event_.reset(event);
}

void EventLoop::watch(int fd, Handler handler, Until until) {
  forget(fd);
  Source& source = watched_.emplace(fd, Source{this, std::move(handler)}).first->second;
  sd_event_source* handle = nullptr;
  check(sd_event_add_io(
            event_.get(), &handle, fd, until == Until::kReadable ? EPOLLIN : EPOLLOUT,
            [](sd_event_source*, int, std::uint32_t, void* ready) { return take_note(ready); },
            &source),
        "watch a descriptor");
  source.handle.reset(handle);
}

void EventLoop::forget(int fd) { watched_.erase(fd); }

int EventLoop::take_note(void* source) {
  const auto& ready = *static_cast<Source*>(source);
  ready.loop->due_ = ready.handler;
  return 0;
}

void EventLoop::turn() {
  check(sd_event_run(event_.get(), UINT64_MAX), "wait for events");
  if (const Handler handler = std::exchange(due_, nullptr)) {
    handler();
  }
}

Watched::Watched(EventLoop& loop, Fd fd, EventLoop::Handler handler)
    : loop_(loop), fd_(std::move(fd)) {
  loop.watch(fd_.get(), std::move(handler));
}

Ticker::Ticker(EventLoop& loop, Duration interval, EventLoop::Handler handler)
    : timer_{&loop,
             [this, tick = std::move(handler)] {
               // Ticks that were missed are not made up for.
               set_timer(next_ + ((read_clock() - next_) / interval_ + 1) * interval_);
               tick();
             }},
      interval_(interval) {
  constexpr std::uint64_t kAccuracyUs = 1;  // the default is a quarter of a second
  sd_event_source* handle = nullptr;
  check(sd_event_add_time(
            loop.event_.get(), &handle, CLOCK_MONOTONIC, UINT64_MAX, kAccuracyUs,
            [](sd_event_source*, std::uint64_t, void* due) { return EventLoop::take_note(due); },
            &timer_),
        "create a timer");
  timer_.handle.reset(handle);
}

void Ticker::set_running(bool running) {
  if (!running) {
    sd_event_source_set_enabled(timer_.handle.get(), SD_EVENT_OFF);
  } else if (!running_) {
    set_timer(read_clock() + interval_);
  }
  running_ = running;
}

void Ticker::set_timer(Duration time) {
  next_ = time;
  sd_event_source_set_time(timer_.handle.get(),
                           std::chrono::ceil<std::chrono::microseconds>(time).count());
  sd_event_source_set_enabled(timer_.handle.get(), SD_EVENT_ONESHOT);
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
