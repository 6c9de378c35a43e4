// SPDX-License-Identifier: GPL-2.0
// Ways for a job to wait for another process. All are made before the fork that shares them.
#pragma once

#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>

#include "kernel/fd.h"
#include "kernel/mapping.h"
#include "rig/work.h"

namespace sps::test {

class SharedMutex {
 public:
  explicit SharedMutex(int protocol = PTHREAD_PRIO_NONE) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setprotocol(&attributes, protocol);
    pthread_mutex_init(get(), &attributes);
  }

  [[nodiscard]] pthread_mutex_t* get() const { return &mutex_[0]; }

  void hold(Duration cost) const {
    pthread_mutex_lock(get());
    rig::burn(cost);
    pthread_mutex_unlock(get());
  }

  // Never sleeps, and has the mutex for `cost` at a time, a fifth of the time that it runs.
  [[nodiscard]] std::function<void()> holder(Duration cost) const {
    return [this, cost] {
      for (;; rig::burn(4 * cost)) {
        hold(cost);
      }
    };
  }

 private:
  Mapping<pthread_mutex_t> mutex_{1};
};

// Carries a request to a server, and its answer back.
class Channel {
 public:
  enum class Kind : std::uint8_t { kPipe, kSocket, kCondition };

  explicit Channel(Kind kind) : kind_(kind) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    for (const int way : {kThere, kBack}) {
      pthread_cond_init(&flags_[way].changed, &attributes);
      std::array<int, 2> ends{};
      if (kind == Kind::kSocket ? socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0
                                : pipe(ends.data()) != 0) {
        fail_errno("cannot make a channel");
      }
      readers_[way] = Fd(ends[0]);
      writers_[way] = Fd(ends[1]);
    }
  }

  void call() const {
    send(kThere);
    receive(kBack);
  }

  // For a call that another server took.
  void answer() const { send(kBack); }

  // Does `work` for each call.
  [[nodiscard]] std::function<void()> server(std::function<void()> work) const {
    return [this, work = std::move(work)] {
      for (;; send(kBack)) {
        receive(kThere);
        work();
      }
    };
  }

  [[nodiscard]] std::function<void()> server(Duration cost) const {
    return server([cost] { rig::burn(cost); });
  }

 private:
  static constexpr int kThere = 0;
  static constexpr int kBack = 1;

  struct Flag {
    pthread_cond_t changed;
    bool raised;
  };

  void send(int way) const {
    if (kind_ != Kind::kCondition) {
      std::ignore = write(writers_[way].get(), "", 1);
      return;
    }
    pthread_mutex_lock(mutex_.get());
    flags_[way].raised = true;
    pthread_mutex_unlock(mutex_.get());
    pthread_cond_signal(&flags_[way].changed);
  }

  void receive(int way) const {
    if (kind_ != Kind::kCondition) {
      char byte = 0;
      std::ignore = read(readers_[way].get(), &byte, 1);
      return;
    }
    pthread_mutex_lock(mutex_.get());
    while (!std::exchange(flags_[way].raised, false)) {
      pthread_cond_wait(&flags_[way].changed, mutex_.get());
    }
    pthread_mutex_unlock(mutex_.get());
  }

  Kind kind_;
  std::array<Fd, 2> readers_;
  std::array<Fd, 2> writers_;
  SharedMutex mutex_;
  Mapping<Flag> flags_{2};
};

}  // namespace sps::test
