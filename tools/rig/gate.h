// SPDX-License-Identifier: GPL-2.0
// Starting many processes at one time, and stopping them on time.
#pragma once

#include <sched.h>
#include <semaphore.h>

#include "kernel/fd.h"
#include "kernel/mapping.h"
#include "rig/work.h"

namespace sps::rig {

// Zeros in memory, which a program that we start inherits.
inline Fd shared_file(std::size_t bytes) {
  Fd file(memfd_create("shared", 0));
  if (!file || ftruncate(file.get(), static_cast<off_t>(bytes)) != 0) {
    fail_errno("cannot make {} bytes of shared memory", bytes);
  }
  return file;
}

// Holds back the processes that were forked after it was made.
class Gate {
 public:
  Gate() : file_(shared_file(sizeof(Shared))) { sem_init(&shared_[0].passage, 1, 0); }
  // For a program that has inherited fd().
  explicit Gate(Fd file) : file_(std::move(file)) {}

  [[nodiscard]] int fd() const { return file_.get(); }

  // Both return the time that counts as the start.
  [[nodiscard]] Duration wait() const {
    while (sem_wait(&shared_[0].passage) != 0) {
    }
    sem_post(&shared_[0].passage);
    sleep_until(shared_[0].start);
    return shared_[0].start;
  }

  Duration open(Duration delay = Duration::zero()) {
    shared_[0].start = read_clock() + delay;
    sem_post(&shared_[0].passage);
    return shared_[0].start;
  }

 private:
  struct Shared {
    sem_t passage;
    Duration start;
  };

  Fd file_;
  Mapping<Shared> shared_{1, file_.get()};
};

// While it lives, the calling thread runs ahead of any load. Its children do not. That time is
// outside the promise, so where deadlines count it should do little: in the emulator, one request
// to the agent takes several times the guard's margin.
class Referee {
 public:
  Referee() { set_policy(0, SCHED_FIFO | SCHED_RESET_ON_FORK, 99); }
  Referee(const Referee&) = delete;
  Referee& operator=(const Referee&) = delete;
  ~Referee() {
    if (outermost_) {
      const sched_param ordinary{};
      sched_setscheduler(0, SCHED_OTHER, &ordinary);
    }
  }

 private:
  bool outermost_ = sched_getscheduler(0) != (SCHED_FIFO | SCHED_RESET_ON_FORK);
};

}  // namespace sps::rig
