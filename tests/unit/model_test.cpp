// SPDX-License-Identifier: GPL-2.0
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "agent/homing.h"
#include "kernel/topology.h"
#include "model/error.h"
#include "model/profile.h"
#include "model/text.h"

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

Reservation of_40ms(Duration time) { return {40ms, 40ms, time}; }

Placement admit(Admission& admission, Duration time, const CpuSet& cpus) {
  Placement placement = admission.place(of_40ms(time), cpus);
  admission.hold(placement);
  return placement;
}

TEST(Duration, ReadsWhatPeopleType) {
  for (const char* text : {"40ms", "0.04s", "40 ms", " 40000us ", "40000µs", "4e7ns", "40MS"}) {
    EXPECT_EQ(parse_duration(text), 40ms) << text;
  }
  EXPECT_EQ(parse_period("25fps"), 40ms);
  EXPECT_EQ(parse_period("60Hz"), 16'666'667ns);
  EXPECT_EQ(parse_reservation("25%", 40ms), 10ms);
}

TEST(Duration, NamesWhatIsWrong) {
  for (const auto& bad : {std::pair{"0ms", "zero"},
                          {"-5ms", "negative"},
                          {"40", "no unit"},
                          {"99999999999999999999s", "overflows"},
                          {"1e999s", "out of range"},
                          {"nan", "not a duration"},
                          {"", "not a duration"},
                          {"0.1ns", "less than a nanosecond"},
                          {"16,7ms", "comma"},
                          {"60Hz", "unknown unit"}}) {
    EXPECT_THAT([&] { parse_duration(bad.first); }, ThrowsMessage<Error>(HasSubstr(bad.second)));
  }
}

TEST(Duration, PrintsBriefly) {
  EXPECT_EQ(format_duration(40ms), "40ms");
  EXPECT_EQ(format_duration(16'666'667ns), "16.667ms");
  EXPECT_EQ(format_duration(0ns), "0s");
  EXPECT_EQ(format_percent(0.004), "0.4%");
}

TEST(Reservation, RefusesWhatIsBeyondTheLimits) {
  EXPECT_NO_THROW((Reservation{250us, 250us, 10us}.check()));
  EXPECT_NO_THROW((Reservation{10s, 10s, 9s}.check()));
  EXPECT_THROW((Reservation{249us, 249us, 100us}.check()), Error);
  EXPECT_THROW((Reservation{11s, 11s, 1s}.check()), Error);
  EXPECT_THROW((Reservation{40ms, 41ms, 1ms}.check()), Error);
  EXPECT_THROW(of_40ms(9us).check(), Error);
}

TEST(Admission, SpreadsGroupsAndSaysWhereTheMostRoomIs) {
  Admission admission;
  EXPECT_EQ(admit(admission, 24ms, {0, 1, 2}).pieces[0].cpu, 0);
  EXPECT_EQ(admit(admission, 20ms, {0, 1, 2}).pieces[0].cpu, 1);
  EXPECT_EQ(admit(admission, 19200us, {0, 1, 2}).pieces[0].cpu, 2);
  EXPECT_THAT(
      [&] {
        admit(admission, 30ms, {0, 1, 2});
      },
      ThrowsMessage<Error>(
          HasSubstr("cannot reserve 30ms/40ms (75%): the most room is 42%, on CPU 2")));
}

TEST(Admission, CountsTheSwitchesOfShortPeriods) {
  Admission admission;
  const Reservation fast{250us, 250us, 25us};
  admission.hold(admission.place(fast, {0}));
  admission.hold(admission.place(fast, {0}));
  EXPECT_NEAR(admission.util(0), 2 * 0.31, 1e-6);
  EXPECT_THROW(std::ignore = admission.place(fast, {0}), Error);
  EXPECT_NO_THROW(std::ignore = admission.place({1ms, 1ms, 280us}, {0}));
  EXPECT_GT(admission.budget(fast, {0, fast.time}), 35us);
}

TEST(Admission, FillsACpuExactlyToTheCap) {
  Admission admission;
  for (int group = 0; group < 9; ++group) {
    admit(admission, 4ms, {0});
  }
  EXPECT_THROW(admit(admission, 10us, {0}), Error);
}

TEST(Admission, AChangeMayReuseItsOwnRoomAndStaysAtHome) {
  Admission admission;
  const Placement old = admit(admission, 30ms, {1});
  EXPECT_THAT(admission.place(of_40ms(35ms), {0, 1}, old).pieces, ElementsAre(Piece{1, 35ms}));
  EXPECT_EQ(admission.util(1), 0.75);
}

TEST(Admission, SplitsWhatNoCpuCouldHold) {
  Admission admission;
  admit(admission, 20ms, {1});
  EXPECT_THAT(admission.place(of_40ms(60ms), {0, 1, 2}).pieces,
              ElementsAre(Piece{0, 30ms}, Piece{2, 30ms}));
  EXPECT_THAT(admission.place(of_40ms(50ms), {0, 1}).pieces,
              ElementsAre(Piece{0, 34ms}, Piece{1, 16ms}));
  EXPECT_THROW(admit(admission, 60ms, {0, 1}), Error);
}

TEST(Homing, PrefersACpuThatAllThreadsShareAndThatIsNotTaken) {
  const Reach reach{.allowed = {0, 1, 2, 3}, .affinities = {{0, 1, 2}, {1, 2, 3}}, .taken = {1}};
  const Placement placement = find_homes(Admission(), of_40ms(10ms), reach, {});
  EXPECT_THAT(homes_of(placement), ElementsAre(2));
  EXPECT_EQ(find_fault(placement, reach), "");
}

TEST(Homing, SaysWhichThreadsItCannotServe) {
  const Reach reach{.allowed = {0, 1, 2, 3}, .affinities = {{2}, {3}}};
  EXPECT_THAT(find_fault(find_homes(Admission(), of_40ms(10ms), reach, {}), reach),
              HasSubstr("threads pinned to CPU 3"));
}

void feed(Profile& profile, int ticks, double util, Duration idle) {
  for (int tick = 0; tick < ticks; ++tick) {
    profile.complete(1, util);
    profile.elapse(100ms, idle);
  }
}

TEST(Profile, SubtractsIdleTimeAndFollowsAChangingLoad) {
  Profile profile(Policy::kSpsClassic);
  profile.add_window(1, 0.6);
  EXPECT_EQ(profile.tail().back(), 1);

  feed(profile, 100, 0.45, 15ms);
  EXPECT_GT(profile.tail()[kBins / 2 - 1], 0.99);
  EXPECT_LT(profile.tail()[kBins / 2], 0.01);

  feed(profile, 600, 0.45, 60ms);
  EXPECT_LT(profile.tail().front(), 0.01);
}

TEST(Profile, WithReclaimSubtractsNoIdleTimeAndForgetsSooner) {
  Profile profile(Policy::kSps);
  profile.add_window(1, 0.6);
  feed(profile, 100, 0.3, 60ms);
  EXPECT_NEAR(profile.idle(), 0.6, 1e-6);
  EXPECT_EQ(profile.tail()[kBins / 2 - 1], 1);
  EXPECT_EQ(profile.tail()[kBins / 2], 0);

  feed(profile, 100, 0, 60ms);
  EXPECT_LT(profile.tail().front(), 0.01);
}

TEST(Profile, AGroupCountsAsItsReservationUntilItsFirstJob) {
  Profile profile;
  profile.add_window(1, 0.3);
  profile.add_window(2, 0.3);
  profile.complete(1, 0);
  EXPECT_EQ(profile.tail()[kBins / 2 - 1], 1);
  EXPECT_EQ(profile.tail()[kBins / 2], 0);
}

TEST(CpuList, GoesBothWays) {
  EXPECT_THAT(parse_cpu_list("0-2,5,7-8"), ElementsAre(0, 1, 2, 5, 7, 8));
  EXPECT_EQ(format_cpu_list({0, 1, 2, 5, 7, 8}), "0-2,5,7-8");
  EXPECT_THAT(parse_cpu_list(""), ElementsAre());
}

TEST(Text, ControlsAndStrayBytesNeverReachATerminal) {
  EXPECT_EQ(printable("caf\u00e9 \U0001F3B5"), "caf\u00e9 \U0001F3B5");
  EXPECT_EQ(printable("a\x1b[2J\n\xff\xc2\x9b"), R"(a\x1b[2J\x0a\xff\xc2\x9b)");
  EXPECT_EQ(format_table({{"\u00e9", "1"}, {"abc", "22"}}), "\u00e9     1\nabc  22\n");
}

}  // namespace
}  // namespace sps
