// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <variant>

#include "control/config.h"
#include "kernel/bpf/scheduler.h"

namespace sps {

// The command line.
struct Flags {
  enum class Mode { kServe, kCheckConfig, kMonitor, kHelpStats };

  Mode mode = Mode::kServe;
  std::optional<std::string> config_path;
  Settings settings;
  SchedulerSettings scheduler;  // but for what `settings` has
  std::optional<Duration> stats_interval;
};

// The flags to run with, or the status to exit with after --help or a usage error.
// Throws Error for a bad value.
std::variant<Flags, int> parse_flags(int argc, char** argv);

// The flags, laid over the configuration file as it is now.
struct Options {
  // Throws Error if the file is bad, or is missing although a flag names it.
  explicit Options(const Flags& flags);

  // Whether a scheduler that was loaded for `other` will do for these.
  [[nodiscard]] bool same_scheduler(const Options& other) const;

  std::vector<std::string> files;  // that were read
  SchedulerSettings scheduler;
  double cap;
  std::optional<Endpoint> metrics;
  std::optional<Ceiling> containers;
  std::vector<Rule> rules;
  std::optional<UserCeiling> users;
  std::vector<std::string> unknown_names;
};

}  // namespace sps
