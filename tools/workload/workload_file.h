// SPDX-License-Identifier: GPL-2.0
// Users' own workloads, as TOML or as rt-app's JSON. docs/simulator.md has the formats.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "workload/workload.h"

namespace sps::lab {

inline constexpr int kWorkloadVersion = 1;

struct WorkloadFile {
  struct Entry {
    Task task;
    bool has_phase;
  };

  std::vector<Entry> entries;
  std::vector<std::string> notes;    // what was read and skipped of each CSV file, and the like
  std::vector<std::string> paths;    // its own, and those of the CSV files
  std::optional<Duration> duration;  // of a run, if the file has a say in it

  // Adds `count` copies of `task`, numbered if there are several. Throws Error if that is too many.
  void add(const Task& task, int count, bool has_phase);

  // Adds a note, unless it is there.
  void warn(std::string_view warning);

  // The tasks without a phase of their own get a random one if `random_phases` is set.
  [[nodiscard]] Workload make(std::uint64_t seed, bool random_phases) const;
};

// `text` came from `path`, beside which its CSV files are looked for. Both functions throw Error
// with the file, the line and the cause.
WorkloadFile parse_workload(std::string_view text, const std::string& path);
WorkloadFile load_workload(const std::string& path);

}  // namespace sps::lab
