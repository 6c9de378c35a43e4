// SPDX-License-Identifier: GPL-2.0
#include "kernel/checks.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace sps {
namespace {

TEST(Checks, HotplugIsSafeOnlyOnReleasesThatAreKnownToHaveTheFix) {
  for (const char* release : {"6.12.121", "6.12.130-1", "7.2.12+deb13-amd64",
                              "7.3.4+deb13-rt-amd64", "7.4.0-rc1", "7.10-amd64", "8.0.0"}) {
    EXPECT_EQ(check_hotplug(release).verdict, Finding::Verdict::kOk) << release;
  }
  for (const char* release : {"6.18.15+deb13-amd64", "6.18.0", "7.1.13"}) {
    EXPECT_THAT(check_hotplug(release).text, testing::HasSubstr("can hang")) << release;
  }
  for (const char* release :
       {"6.12.120", "6.16.12", "6.18.16", "7.2.11", "7.3-5-amd64", "7.3.0-40-generic", "7", ""}) {
    EXPECT_EQ(check_hotplug(release).verdict, Finding::Verdict::kWarning) << release;
    EXPECT_THAT(check_hotplug(release).text, testing::HasSubstr("may hang")) << release;
  }
}

TEST(Checks, SiblingsAreOrderedOnlyOnReleasesThatAreKnownToDoItRight) {
  for (const char* release : {"7.3.8+deb13-amd64", "7.4.0-rc1", "8.0"}) {
    EXPECT_TRUE(lets_us_order_siblings(release)) << release;
  }
  for (const char* release : {"7.3.7", "7.2.12", "6.12.130", ""}) {
    EXPECT_FALSE(lets_us_order_siblings(release)) << release;
  }
}

TEST(Checks, WarnOfJustTheCpuAndCpusetControllersOnCgroupV1) {
  const auto about = [](const char* words) {
    return testing::Field(&Finding::text, testing::StartsWith(words));
  };
  EXPECT_THAT(check_cgroup_v1("3:cpuacct:/\n2:memory:/a,cpu,b\n1:name=systemd:/\n0::/cpu"),
              testing::IsEmpty());
  EXPECT_THAT(check_cgroup_v1("4:cpuset:/\n0::/"), testing::ElementsAre(about("the cpuset ")));
  EXPECT_THAT(check_cgroup_v1("4:cpuset:/\n3:cpu,cpuacct:/\n0::/"),
              testing::ElementsAre(about("the cpu "), about("the cpuset ")));
}

}  // namespace
}  // namespace sps
