// SPDX-License-Identifier: GPL-2.0
// For tests that run commands as a person would.
#pragma once

#include <filesystem>
#include <fstream>
#include <random>

#include "kernel/files.h"
#include "kernel/fixture.h"

namespace sps::test {

// Where `make stage` leaves things.
inline std::string build_path(const std::string& name) {
  return std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path() / name;
}

inline void save(const std::string& path, const std::string& text) { std::ofstream(path) << text; }

inline bool comes_to_have(const std::string& cgroup, Duration time) {
  return eventually([&] { return state_of(cgroup).reservation.time == time; });
}

// Each job takes what `cost` says, give or take a tenth.
[[noreturn]] inline void run_periodically(Duration period, const std::function<Duration()>& cost) {
  std::mt19937 random(1);
  for (Duration release = read_clock();; sleep_until(release += period)) {
    burn(scale(cost(), std::uniform_real_distribution(0.9, 1.1)(random)));
  }
}

// What a script prints, if it succeeds.
inline std::string output_of(const std::string& script) {
  const Outcome outcome = shell("set -eo pipefail; " + script);
  EXPECT_EQ(outcome.status, 0) << script << "\n" << outcome.out << outcome.err;
  return outcome.out;
}

inline void expect_refusal(const std::string& script, int status, const std::string& cause) {
  const Outcome outcome = shell(script);
  EXPECT_EQ(outcome.status, status) << script;
  EXPECT_THAT(outcome.err, HasSubstr(cause)) << script;
}

}  // namespace sps::test
