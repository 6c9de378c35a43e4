// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <systemd/sd-event.h>

#include <functional>
#include <initializer_list>
#include <map>
#include <memory>

#include "kernel/fd.h"
#include "model/duration.h"

namespace sps {

// Calls handlers for descriptors that are ready. It sleeps for good while none is.
class EventLoop {
 public:
  using Handler = std::function<void()>;
  enum class Until { kReadable, kWritable };

  EventLoop();

  // Replaces any earlier handler. One may be called when `fd` is not ready, so it must not block.
  void watch(int fd, Handler handler, Until until = Until::kReadable);
  void forget(int fd);

  // Waits until something is ready, and handles it.
  void turn();

 private:
  friend class Ticker;

  struct Unref {
    void operator()(sd_event* event) const { sd_event_unref(event); }
    void operator()(sd_event_source* source) const { sd_event_source_disable_unref(source); }
  };

  struct Source {
    EventLoop* loop;
    Handler handler;
    std::unique_ptr<sd_event_source, Unref> handle{};
  };

  // A handler may throw, or forget its own source, so turn() calls a copy once sd-event is done.
  static int take_note(void* source);

  std::unique_ptr<sd_event, Unref> event_;
  std::map<int, Source> watched_;
  Handler due_;
};

// A descriptor that is watched for as long as it lives.
class Watched {
 public:
  Watched(EventLoop& loop, Fd fd, EventLoop::Handler handler);
  Watched(const Watched&) = delete;
  Watched& operator=(const Watched&) = delete;
  ~Watched() { loop_.forget(fd_.get()); }

  [[nodiscard]] int fd() const { return fd_.get(); }

 private:
  EventLoop& loop_;
  Fd fd_;
};

// Calls a handler at an interval, while it is running.
class Ticker {
 public:
  Ticker(EventLoop& loop, Duration interval, EventLoop::Handler handler);
  Ticker(const Ticker&) = delete;
  Ticker& operator=(const Ticker&) = delete;

  void set_running(bool running);

 private:
  void set_timer(Duration time);

  EventLoop::Source timer_;
  Duration interval_;
  Duration next_{};
  bool running_ = false;
};

// Blocks `signals` for good, and returns a descriptor from which next_signal() reads them.
Fd catch_signals(std::initializer_list<int> signals);

// 0 if none is pending.
int next_signal(int fd);

// Likewise, after waiting for up to `patience`.
int wait_for_signal(int fd, Duration patience);

}  // namespace sps
