// SPDX-License-Identifier: GPL-2.0
// Which reservations are accepted, and on which CPUs they are placed.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "agent/homing.h"
#include "model/error.h"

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

constexpr Reservation percent_of_10ms(int percent) { return {10ms, 10ms, percent * 100us}; }

TEST(Admission, TakesBigCoresFirstAndStretchesOnLittleOnes) {
  const Cores cores{{0, {0, 0.4}}, {1, {1, 0.4}}, {2, {2}}, {3, {3}}};
  Admission admission(kDefaultCap, &cores);
  const CpuSet all{0, 1, 2, 3};
  for (const int cpu : {2, 3, 2, 3}) {
    const Placement placement = admission.place(percent_of_10ms(40), all);
    EXPECT_THAT(placement.pieces, testing::ElementsAre(Piece{cpu, 4ms}));
    admission.hold(placement);
  }
  const Placement little = admission.place(percent_of_10ms(20), all);
  EXPECT_THAT(little.pieces, testing::ElementsAre(Piece{0, 5ms}));
  admission.hold(little);
  EXPECT_NEAR(admission.util(0), 0.5, 1e-9);
  EXPECT_EQ(admission.most_time(percent_of_10ms(1), all), 3600us);
  EXPECT_THROW(std::ignore = admission.place(percent_of_10ms(37), all), Error);
  EXPECT_THAT(admission.place(percent_of_10ms(40), {0, 1}, little).pieces,
              testing::ElementsAre(Piece{0, 5ms}, Piece{1, 5ms}));
}

TEST(Admission, GivesEachHomeACoreBeforeTwoShareOne) {
  const Cores cores{{0, {0}}, {1, {0}}, {2, {2}}, {3, {2}}};
  Admission admission(kDefaultCap, &cores);
  EXPECT_THAT(admission.place(percent_of_10ms(120), {0, 1, 2, 3}).pieces,
              testing::ElementsAre(Piece{0, 6ms}, Piece{2, 6ms}));
  for (const int cpu : {0, 2, 1, 3}) {
    const Placement placement = admission.place(percent_of_10ms(80), {0, 1, 2, 3});
    EXPECT_EQ(placement.pieces.at(0).cpu, cpu);
    admission.hold(placement);
  }
}

TEST(Admission, ChargesWhatAWindowCostsOnThisMachine) {
  const Reservation rapid{250us, 250us, 50us};
  EXPECT_EQ(rapid.overhead(), 52500ns);
  set_window_cost(23us);
  EXPECT_EQ(rapid.overhead(), 7500ns);
  set_window_cost(6us);
  EXPECT_EQ(rapid.overhead(), 0ns);
  set_window_cost(1s);
  EXPECT_EQ(window_cost(), kMostWindowCost);
}

}  // namespace
}  // namespace sps
