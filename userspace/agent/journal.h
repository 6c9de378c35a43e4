// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/event.h>
#include <sps/maps.h>

#include <deque>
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
  static constexpr std::size_t kKeptResponses = 200;  // of each group

  struct Job {
    std::shared_ptr<const std::string> cgroup;  // which may be gone by now
    Duration execution;
    Duration guaranteed;
    sps_report report;
  };

  struct Totals {
    std::uint64_t jobs = 0;
    std::uint64_t misses = 0;
    std::uint64_t overruns = 0;
  };

  // By the id in the GroupTable.
  void open(u32 group, const std::string& cgroup);
  // After a time in which its jobs were not reported, so that the next is not charged with it.
  void skip_to(u32 group, const sps_counters& counters);
  void close(u32 group) { books_.erase(group); }

  // Returns the job, unless `event` tells of none.
  const Job* add(const sps_event& event);

  [[nodiscard]] JobBatch read(std::optional<std::uint64_t> from) const;
  [[nodiscard]] std::vector<Duration> responses(u32 group) const;
  [[nodiscard]] const Totals& totals() const { return totals_; }

 private:
  struct Book {
    std::shared_ptr<const std::string> cgroup;
    u64 used_ns = 0;  // these two at its last event
    u64 guaranteed_ns = 0;
    std::deque<Duration> responses{};
  };

  std::unordered_map<u32, Book> books_;
  std::deque<Job> jobs_;
  Totals totals_;
};

}  // namespace sps
