// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/event.h>

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <unordered_map>

#include "control/state.h"

namespace sps {

// The latest jobs, for whoever wants to look at them.
class Journal {
 public:
  static constexpr std::size_t kKeptJobs = 16384;
  static constexpr std::size_t kBatchJobs = 1024;
  static constexpr std::size_t kKeptResponses = 200;  // of each loop

  // A loop, by its group's key and its own.
  struct Source {
    std::uint64_t group;
    int loop;
  };

  struct Listener {
    std::function<void(Source, const Job&)> job;           // once it is surely over
    std::function<void(Source, Duration execution)> miss;  // at once
  };

  struct Totals {
    std::uint64_t jobs = 0;
    std::uint64_t misses = 0;
    std::uint64_t overruns = 0;
  };

  explicit Journal(Listener listener) : listener_(std::move(listener)) {}

  // By the id in the LoopTable.
  void open(u32 loop, Source source, const std::string& cgroup);
  void set_period(u32 loop, Duration period) { books_.at(loop).period = period; }
  void close(u32 loop);

  void add(const sps_job_event& event);
  // Enters the last job of each loop that has long been silent.
  void update(Duration now);

  [[nodiscard]] JobBatch read(std::optional<std::uint64_t> from) const;
  [[nodiscard]] const std::deque<Duration>& responses(u32 loop) const {
    return books_.at(loop).responses;
  }
  [[nodiscard]] const Totals& totals() const { return totals_; }

 private:
  struct Book {
    Source source;
    std::shared_ptr<const std::string> cgroup;
    Duration period{};
    u64 used_ns = 0;  // these two at its last event
    u64 guaranteed_ns = 0;
    Backlog backlog{};
    std::deque<Duration> responses{};
  };

  struct Entry {
    Job job;
    std::shared_ptr<const std::string> cgroup;  // which may be gone by now
    int loop;
  };

  void enter(Book& book, const std::vector<Job>& jobs);

  Listener listener_;
  std::unordered_map<u32, Book> books_;
  std::deque<Entry> entries_;
  std::uint64_t entered_ = 0;
  Totals totals_;
};

}  // namespace sps
