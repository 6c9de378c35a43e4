// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/prctl.h>

#include <csignal>
#include <span>

#include "rig/gate.h"
#include "workload/workload.h"

namespace sps::rig {

// One task's jobs and when each finished, in a file that a program can inherit.
class Score {
 public:
  explicit Score(std::span<const lab::Job> jobs)
      : file_(shared_file((jobs.size() + 1) * sizeof(Entry))) {
    map();
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      entries_[i + 1].job = jobs[i];
    }
  }
  explicit Score(Fd file) : file_(std::move(file)) { map(); }

  // Does each job at its release, and then waits to be killed.
  [[noreturn]] void play(const Gate& gate) const {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    entries_[0].finish = read_clock();
    const Duration start = gate.wait();
    for (std::size_t i = 1; i < entries_.size(); ++i) {
      sleep_until(start + entries_[i].job.release);
      burn(entries_[i].job.cost);
      entries_[i].finish = read_clock() - start;
    }
    // Exiting now would load the CPU while others are still being measured.
    for (;;) {
      pause();
    }
  }

  [[nodiscard]] int fd() const { return file_.get(); }
  // A run may have more tasks than a process may have files.
  void close_file() { file_ = {}; }
  [[nodiscard]] bool has_player() const { return entries_[0].finish > Duration::zero(); }
  [[nodiscard]] std::size_t size() const { return entries_.size() - 1; }
  [[nodiscard]] const lab::Job& job(std::size_t index) const { return entries_[index + 1].job; }
  // 0 until it has.
  [[nodiscard]] Duration finish(std::size_t index) const { return entries_[index + 1].finish; }

 private:
  struct Entry {
    lab::Job job;
    Duration finish;
  };

  void map() { entries_ = Mapping<Entry>(lseek(fd(), 0, SEEK_END) / sizeof(Entry), fd()); }

  Fd file_;
  Mapping<Entry> entries_;  // the first is no job, and finishes when the player comes
};

}  // namespace sps::rig
