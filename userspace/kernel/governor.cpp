// SPDX-License-Identifier: GPL-2.0
#include "kernel/governor.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <vector>

#include "kernel/files.h"

namespace sps {
namespace {

using namespace std::chrono_literals;

// Each repeat of a request costs a choice, so they come no faster than this.
constexpr Duration kFastestRate = 200us;

// Of the CPUs that share a clock.
struct Governor {
  std::string name;
  std::string driver;
  Duration rate{};
};

std::vector<Governor> read_governors(const std::string& sysfs) {
  const std::filesystem::path root = sysfs + "/devices/system/cpu/cpufreq";
  std::vector<Governor> governors;
  std::error_code absent;
  for (const auto& policy : std::filesystem::directory_iterator(root, absent)) {
    const auto name = read_file(policy.path() / "scaling_governor");
    if (!name) {
      continue;
    }
    Governor governor{*name, read_file(policy.path() / "scaling_driver").value_or("")};
    // The driver decides whether a governor's settings are for one policy or for all.
    for (const std::filesystem::path& folder : {root, policy.path()}) {
      for (const char* setting : {"rate_limit_us", "sampling_rate"}) {
        if (const auto rate = read_number(folder / *name / setting)) {
          governor.rate = std::max<Duration>(1us * *rate, kFastestRate);
        }
      }
    }
    governors.push_back(std::move(governor));
  }
  return governors;
}

// What `governor` does to a job, unless it gives it the top speed.
std::optional<std::string> fault_of(const Governor& governor) {
  if (governor.name == "performance" || governor.name == "schedutil") {
    return std::nullopt;
  }
  // Under these two drivers, that name stands for a choice by load.
  if (governor.name == "ondemand" || governor.name == "conservative" ||
      governor.driver == "intel_pstate" || governor.driver == "amd-pstate-epp") {
    return "goes by the load alone, so a job takes longer on a quiet machine than on a busy one";
  }
  return "keeps to a speed of its own, so a job may never get the top speed";
}

}  // namespace

Duration governor_rate(const std::string& sysfs) {
  Duration slowest{};
  for (const Governor& governor : read_governors(sysfs)) {
    slowest = std::max(slowest, governor.rate);
  }
  return slowest;
}

std::optional<Finding> check_governor(const std::string& sysfs) {
  const std::vector<Governor> governors = read_governors(sysfs);
  if (governors.empty()) {
    return std::nullopt;
  }
  for (const Governor& governor : governors) {
    if (const auto fault = fault_of(governor)) {
      return Finding{
          Finding::Verdict::kWarning, "governor",
          fmt::format("{} ({}) ignores the scheduler and {}. A reservation is time, not work: "
                      "size it for the slow case, or run `cpupower frequency-set -g performance`",
                      governor.name, governor.driver, *fault)};
    }
  }
  return Finding{Finding::Verdict::kOk, "governor",
                 fmt::format("{} gives a job the top speed", governors.front().name)};
}

}  // namespace sps
