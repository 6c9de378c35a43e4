// SPDX-License-Identifier: GPL-2.0
// Finding a reservation: once with `spsctl suggest`, or all the time with `auto`.
#include <fmt/format.h>

#include "kernel/commands.h"
#include "kernel/mapping.h"

namespace sps::test {
namespace {

using testing::ContainsRegex;

using CountedAutoReservation = LoadedTest;

TEST_F(CountedAutoReservation, SuggestFindsAReservationThatHoldsOrSaysThereIsNoPeriod) {
  const ScratchCgroup& player = cgroup("player");
  spawn(player, [] { run_periodically(20ms, [] { return 4ms; }); });
  spawn(cgroup("random"), [] {
    for (std::mt19937 random(1);; burn(500us)) {
      sleep_for(scale(15ms, std::exponential_distribution()(random)));
    }
  });
  spawn(cgroup("hog"), spin);

  Process random = Process::exec({"spsctl", "suggest", "random", "--duration", "3s"});
  Process hog = Process::exec({"spsctl", "suggest", "hog", "--duration", "3s"});
  const std::string advice = output_of("spsctl suggest player --duration 3s");
  EXPECT_THAT(advice, ContainsRegex("expected misses +about 0\\.[67]"));
  EXPECT_EQ(random.wait(), 3);
  EXPECT_THAT(random.out(), ContainsRegex("not periodic: .* no steady interval"));
  EXPECT_EQ(hog.wait(), 3);
  EXPECT_THAT(hog.out(), HasSubstr("not periodic: it slept fewer"));
  EXPECT_EQ(ask_status().groups, 0);

  // A tag takes over from a watch.
  const Sighting watch = ask_watch("player", 0);
  output_of(advice.substr(advice.find("spsctl set")));
  EXPECT_THROW(ask_watch("player", watch.watch), Error);
  start_hogs(4);
  sleep_for(2s);
  const GroupState group = state_of("/player");
  EXPECT_EQ(group.reservation.period, 20ms);
  EXPECT_NEAR(ratio(group.reservation.time, 1ms), 5, 0.3);
  EXPECT_GT(group.jobs, 95);
  EXPECT_EQ(group.misses, 0);
  expect_refusal("spsctl suggest player", 1, "tagged already");
}

TEST_F(CountedAutoReservation, AutoReservationFollowsDemandWithinItsLimits) {
  constexpr Duration kJobPeriod = 20ms;
  const Mapping<Duration> cost(1);
  cost[0] = 3ms;
  const ScratchCgroup& player = cgroup("player");
  // First, or how far behind the program starts would depend on how long this takes.
  output_of("spsctl set player --period 20ms --reservation auto --target-miss 1%");
  spawn(player, [&] { run_periodically(kJobPeriod, [&] { return cost[0]; }); });
  start_hogs(4);
  // Short jobs take most of what is not reserved, so a job that needs much more is late.
  for (int task = 0; task < 20; ++task) {
    spawn([=] { run_periodically(30ms + task * 1ms, [] { return 1500us; }); });
  }

  // Sets the demand, and returns after how many periods the reservation last changed or a job
  // missed.
  const auto periods_to_settle = [&](Duration demand) {
    cost[0] = demand;
    const Duration start = read_clock();
    Duration last_event = start;
    for (GroupState before = state_of("/player"); read_clock() < start + 150 * kJobPeriod;) {
      sleep_for(kJobPeriod);
      const GroupState now = state_of("/player");
      if (now.reservation != before.reservation || now.misses != before.misses) {
        last_event = read_clock();
      }
      before = now;
    }
    const GroupState end = state_of("/player");
    fmt::print("demand {}: {} after {} periods; misses so far {}\n", format_duration(demand),
               format_duration(end.reservation.time), (last_event - start) / kJobPeriod,
               end.misses);
    EXPECT_GE(end.reservation.time, scale(demand, 1.05));
    EXPECT_LE(end.reservation.time, scale(demand, 1.4));
    return (last_event - start) / kJobPeriod;
  };
  EXPECT_LT(periods_to_settle(3ms), 100);
  EXPECT_LT(periods_to_settle(6ms), 100);
  EXPECT_LT(periods_to_settle(2ms), 100);
  // Too much for overrun priority to cover, so jobs miss and hide their size.
  EXPECT_LT(periods_to_settle(7ms), 100);
  EXPECT_LT(periods_to_settle(3ms), 100);

  tagged("other", every(100ms, 60ms));
  cost[0] = 12ms;
  EXPECT_TRUE(comes_to_have("/player", 6ms));
  EXPECT_THAT(state_of("/player").note, HasSubstr("than there is room for"));
  ask_unset("other");
  EXPECT_TRUE(comes_to_have("/player", 10ms));
  EXPECT_THAT(state_of("/player").note, HasSubstr("reached its maximum"));
}

}  // namespace
}  // namespace sps::test
