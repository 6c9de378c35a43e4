// SPDX-License-Identifier: GPL-2.0
// What `spsctl why` concludes.
#include "ctl/explain.h"

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

class Explain : public testing::Test {
 protected:
  GroupState& protect() {
    GroupState& group = evidence.standing.value().groups.emplace_back();
    group.reservation = {40ms, 40ms, 9ms};
    group.cpus = {0};
    group.jobs = 500;
    group.threads = "vo";
    group.loops = {group};
    return group;
  }

  std::string words() const { return fmt::format("{}", fmt::join(explain(evidence), "\n")); }

  Evidence evidence{
      .program = "mpv[7]", .pid = 7, .standing = Standing(), .threads = {{"vo", 0.2, 0.3}}};
};

TEST_F(Explain, AProtectedProgramInTwoLines) {
  protect();
  EXPECT_EQ(words(), "mpv[7] is protected.\n  vo: 25 Hz, 9 ms each, no misses in 500 jobs");
}

TEST_F(Explain, WhyAProgramIsNotProtected) {
  EXPECT_THAT(words(), HasSubstr("is not protected.\nCause: it has no loop: "));
  evidence.threads[0].running = 0.004;
  EXPECT_THAT(words(), HasSubstr("more than 0.4% of a CPU"));
  evidence.threads[0].runnable = 1;
  EXPECT_THAT(words(), HasSubstr("'vo' never sleeps"));
  evidence.standing = {.obstacle = "user 5 has no ceiling"};
  EXPECT_THAT(words(),
              HasSubstr("no ceiling.\nRemedy: for this program alone, `sudo spsctl set --pid 7`"));
  evidence.threads[0].higher = true;
  EXPECT_THAT(words(), HasSubstr("real-time class"));
  evidence.standing.reset();
  EXPECT_THAT(words(), HasSubstr("no agent"));
}

TEST_F(Explain, WhyAProgramMisses) {
  GroupState& group = protect();
  evidence.new_misses = group.misses = 3;
  group.overruns = 3;
  EXPECT_THAT(words(),
              testing::AllOf(HasSubstr("missing deadlines"), HasSubstr("3 jobs needed more")));
  evidence.taken = 0.6;
  EXPECT_THAT(words(), HasSubstr("SCHED_FIFO, take 60% of its CPU"));
  evidence.threads[0].blocked = 0.5;
  EXPECT_THAT(words(), HasSubstr("waiting for a disk 50% of the time"));
  group.note = "there is no room: unset another group";
  group.cpus.clear();
  EXPECT_THAT(words(),
              testing::AllOf(HasSubstr("is not protected"),
                             HasSubstr("Cause: there is no room.\nRemedy: unset another group.")));
}

}  // namespace
}  // namespace sps
