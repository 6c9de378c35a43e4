// SPDX-License-Identifier: GPL-2.0
// The configuration file. docs/configuration.md describes it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "kernel/endpoint.h"
#include "model/policy.h"
#include "model/selector.h"
#include "model/terms.h"
#include "model/user_ceiling.h"

namespace sps {

inline constexpr const char* kDefaultConfigPath = "/etc/scx_sps.toml";
inline constexpr int kConfigVersion = 1;

// What both a flag and the file can set.
struct Settings {
  std::optional<Policy> policy;
  std::optional<Duration> quantum;
  std::optional<double> cap;
  std::optional<Endpoint> metrics;
};

// What containers may ask for, in CPUs.
struct Ceiling {
  double each;
  double total;
};

struct Rule {
  std::size_t line;
  Selector selector;
  Request request;
  bool finds = false;  // it is for each periodic program in its cgroups, and not for those
  std::string file{};  // unless it is in the main one

  // "the rule on line 7"
  [[nodiscard]] std::string name() const;
};

struct Config {
  std::vector<std::string> files;  // that were read
  Settings settings;
  std::optional<Ceiling> containers;
  std::vector<Rule> rules;
  std::optional<UserCeiling> users;
  // An error for each name in `allow` that the system does not know. They do not stop the agent,
  // or removing an account would cost everyone their reservations at the next boot.
  std::vector<std::string> unknown_names;
};

// Both throw Error with `path`, the line and the cause.
Config parse_config(std::string_view text, const std::string& path);
// With the files in folder_beside(path), by their names. What an earlier file sets stands.
// Only the main file at its default path may be missing.
Config load_config(const std::string& path);

// For a check that found no fault in those `files`.
std::string describe_config(const std::vector<std::string>& files, std::size_t rules);

// "/etc/scx_sps.d" for "/etc/scx_sps.toml".
std::string folder_beside(const std::string& path);

// Both throw Error if the value is out of range.
Duration parse_quantum(std::string_view text);
double parse_cap(std::string_view text);  // "90%" or "0.9"

}  // namespace sps
