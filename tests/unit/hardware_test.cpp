// SPDX-License-Identifier: GPL-2.0
// Kinds of core, nodes and governors, from sysfs trees like those of real machines.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "kernel/governor.h"
#include "kernel/topology.h"

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;

class Sysfs : public testing::Test {
 protected:
  void SetUp() override { put("system/cpu/online", "0-3"); }
  void TearDown() override { std::filesystem::remove_all(root_); }

  void put(const std::string& name, const std::string& text) const {
    const std::filesystem::path path = root_ + "/devices/" + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text << '\n';
  }

  void put_each(const char* name, const std::vector<int>& values) const {
    for (int cpu = 0; const int value : values) {
      put(fmt::format("system/cpu/cpu{}/{}", cpu++, name), std::to_string(value));
    }
  }

  void put_governor(int policy, const char* driver, const char* governor) const {
    put(fmt::format("system/cpu/cpufreq/policy{}/scaling_driver", policy), driver);
    put(fmt::format("system/cpu/cpufreq/policy{}/scaling_governor", policy), governor);
  }

  [[nodiscard]] std::vector<double> speeds() const {
    std::vector<double> all;
    for (const auto& [cpu, core] : read_cores(root_)) {
      all.push_back(core.speed);
    }
    return all;
  }

  [[nodiscard]] Finding governor() const { return check_governor(root_).value_or(Finding{}); }

  const std::string root_ = fmt::format("{}sysfs-{}", testing::TempDir(), getpid());
};

TEST_F(Sysfs, CapacitiesGoBeforeClocks) {
  put_each("cpu_capacity", {256, 512, 1000, 1024});
  put_each("cpufreq/cpuinfo_max_freq", {2000, 2000, 2000, 1000});
  EXPECT_THAT(speeds(), ElementsAre(0.25, 0.5, 1, 1));
}

TEST_F(Sysfs, TheFastestKindThatIsOnlineIsOne) {
  put_each("cpu_capacity", {200, 400, 1024, 1024});
  put("system/cpu/online", "0-1");
  EXPECT_THAT(speeds(), ElementsAre(0.5, 1));
}

TEST_F(Sysfs, AnIntelHybridWithSmtIsRatedByItsFirmwareOrElseByItsClocks) {
  put_each("cpu_capacity", {1024, 1024, 1024, 1024});
  put("cpu_atom/cpus", "2-3");
  put("system/cpu/cpu1/topology/thread_siblings_list", "0-1");
  EXPECT_EQ(read_cores(root_).at(1).first_cpu, 0);
  EXPECT_EQ(read_cores(root_).at(3).first_cpu, 3);
  EXPECT_THAT(speeds(), ElementsAre(1, 1, 0.75, 0.75));

  put_each("cpufreq/cpuinfo_max_freq", {4'800'000, 4'800'000, 2'400'000, 2'400'000});
  put_each("acpi_cppc/highest_perf", {64, 61, 40, 40});
  EXPECT_THAT(speeds(), ElementsAre(1, 1, 0.625, 0.625));
  put_each("acpi_cppc/highest_perf", {255, 255, 40, 40});
  EXPECT_THAT(speeds(), ElementsAre(1, 1, 0.375, 0.375));
}

TEST_F(Sysfs, OnAmdOnlyTheClocksTellKinds) {
  put_each("acpi_cppc/highest_perf", {236, 166, 196, 176});
  put_each("cpufreq/cpuinfo_max_freq", {5'000'000, 4'700'000, 4'850'000, 4'750'000});
  EXPECT_THAT(speeds(), ElementsAre(1, 1, 1, 1));
  put_each("cpufreq/cpuinfo_max_freq", {5'000'000, 4'900'000, 3'125'000, 3'000'000});
  EXPECT_THAT(speeds(), ElementsAre(1, 1, 0.625, 0.625));
}

TEST_F(Sysfs, RatingsThatAreMissingOrNoNumbersMakeAllAlike) {
  put_each("cpu_capacity", {400, 0, 1024, 1024});
  put_each("cpufreq/cpuinfo_max_freq", {1000, 2000, 2000});
  put("system/cpu/cpu3/cpufreq/cpuinfo_max_freq", "<unknown>");
  EXPECT_THAT(speeds(), ElementsAre(1, 1, 1, 1));
}

TEST_F(Sysfs, NodesMayHaveGapsAndNoCpus) {
  EXPECT_THAT(read_numa_nodes(root_), testing::IsEmpty());
  put("system/node/online", "0,2-3");
  put("system/node/node0/cpulist", "0,2");
  put("system/node/node2/cpulist", "1,3");
  put("system/node/node3/cpulist", "");
  EXPECT_EQ(read_numa_nodes(root_), (std::map<int, int>{{0, 0}, {1, 2}, {2, 0}, {3, 2}}));
}

TEST_F(Sysfs, TheRateIsThatOfTheSlowestGovernorThatListens) {
  EXPECT_FALSE(check_governor(root_));
  put_governor(0, "acpi-cpufreq", "performance");
  EXPECT_EQ(governor_rate(root_), 0us);
  put_governor(0, "acpi-cpufreq", "schedutil");
  put("system/cpu/cpufreq/schedutil/rate_limit_us", "0");
  EXPECT_EQ(governor_rate(root_), 200us);
  put_governor(2, "acpi-cpufreq", "ondemand");
  put("system/cpu/cpufreq/policy2/ondemand/sampling_rate", "8000");
  EXPECT_EQ(governor_rate(root_), 8ms);
}

TEST_F(Sysfs, AnyGovernorThatDoesNotListenIsWarnedOf) {
  put_governor(0, "intel_cpufreq", "schedutil");
  EXPECT_THAT(governor().text, HasSubstr("schedutil gives a job the top speed"));
  put_governor(1, "intel_pstate", "powersave");
  EXPECT_EQ(governor().verdict, Finding::Verdict::kWarning);
  EXPECT_THAT(governor().text, HasSubstr("goes by the load"));
  put_governor(1, "acpi-cpufreq", "powersave");
  EXPECT_THAT(governor().text, HasSubstr("a speed of its own"));
}

}  // namespace
}  // namespace sps
