// SPDX-License-Identifier: GPL-2.0
// The ceiling for ordinary users: its sums, its configuration and its stored form.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "control/config.h"
#include "control/tag.h"

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(UserCeiling, IsTheLesserOfWhatIsLeftToTheUserAndToAll) {
  const UserCeiling ceiling{.each = 0.3, .total = 0.5};
  const std::vector<Holding> held{{1, 0.1}, {1, 0.15}, {2, 0.05}};

  const Headroom first = ceiling.headroom(1, held);
  EXPECT_NEAR(first.share, 0.05, 1e-9);
  EXPECT_THAT(first.cause, HasSubstr("for a user is 30%, and user 1 holds 25%"));
  const Headroom third = ceiling.headroom(3, held);
  EXPECT_NEAR(third.share, 0.2, 1e-9);
  EXPECT_THAT(third.cause, HasSubstr("all users together is 50%, and they hold 30%"));
}

TEST(UserCeiling, CountsTheDeadlineAndTheSwitchesOfShortPeriods) {
  const Headroom room{0.2, ""};
  EXPECT_TRUE(room.fits({10ms, 10ms, 2ms}));
  EXPECT_FALSE(room.fits({10ms, 5ms, 2ms}));
  const Reservation rapid{500us, 500us, 100us};
  EXPECT_FALSE(room.fits(rapid));
  EXPECT_EQ(room.most_time(rapid), 100us - rapid.overhead());
  EXPECT_EQ((Headroom{-0.1, ""}).most_time({10ms, 10ms, 1ms}), 0ns);
}

TEST(UserCeiling, LeavesMostOfTheTableOfGroupsToRoot) {
  std::vector<Holding> held(kMaxGroupsPerUser, {1, 0});
  EXPECT_THAT([&] { check_group_count(1, held); }, ThrowsMessage<Error>(HasSubstr("for a user")));
  EXPECT_NO_THROW(check_group_count(2, held));
  held.resize(kMaxGroupsOfUsers, {3, 0});
  EXPECT_THAT([&] { check_group_count(2, held); }, ThrowsMessage<Error>(HasSubstr("all users")));
}

TEST(UserCeiling, IsGrantedByNameOrNumberToUsersAndUnixGroups) {
  const Config config = parse_config(
      "[users]\nallow = ['root', 1000, ' 1001', '@root', '@29', 'no-such', '@no-such']\n"
      "max_per_user = '30 %'",
      "f");
  const UserCeiling ceiling = config.users.value_or(UserCeiling());
  EXPECT_THAT(ceiling.users, ElementsAre(0, 1000, 1001));
  EXPECT_EQ(ceiling.total, 0.3);
  EXPECT_TRUE(ceiling.allows({5, {7, 29}}));
  EXPECT_FALSE(ceiling.allows({29, {1000}}));
  EXPECT_THAT(config.unknown_names,
              ElementsAre(HasSubstr("f:2: `allow`: there is no user 'no-such'"),
                          HasSubstr("no Unix group '@no-such'")));
  EXPECT_FALSE(parse_config("", "f").users);
}

TEST(UserCeiling, ErrorsInTheConfigurationNameTheLineAndTheCause) {
  for (const auto& [text, cause] : std::vector<std::pair<std::string, const char*>>{
           {"allow = []", "`max_per_user`: it is missing"},
           {"max_per_user = '5%'", "`allow`: it is missing"},
           {"max_per_user = '5ms'", "f:2: `max_per_user`: '5ms' is not a percentage"},
           {"max_per_user = '5%'\nallow = 'root'", "f:3: `allow`: write a list"},
           {"max_per_user = '5%'\nallow = [1.5]", "f:3: `allow`: write a list"},
       }) {
    const std::string file = "[users]\n" + text;
    EXPECT_THAT([&] { parse_config(file, "f"); }, ThrowsMessage<Error>(HasSubstr(cause)));
  }
}

TEST(Tag, OfAUserNamesThem) {
  const Tag tag{{Terms{{10ms, 10ms, 1ms}}}, {0}, Origin::kUser, {4000000000, {}}};
  EXPECT_EQ(decode_tag(encode_tag(tag)), tag);
  EXPECT_THROW(
      decode_tag(R"({"version":2,"period_ns":10000000,"reservation_ns":100000,"origin":"user"})"),
      Error);
}

TEST(ShareAmongUsers, GivesEqualPartsAsFarAsTheyAreWantedAndEarlierWishesFirst) {
  const auto shared = [](double limit, double total) {
    std::vector<Holding> wishes{{1, 0.3}, {1, 0.3}, {1, 0.3}, {2, 0.1}, {3, 0.6}};
    share_among_users(
        wishes, [=](uid_t /*user*/) { return limit; }, total);
    std::vector<long> percents;
    percents.reserve(wishes.size());
    for (const Holding& wish : wishes) {
      percents.push_back(std::lround(100 * wish.load));
    }
    return percents;
  };
  EXPECT_THAT(shared(9, 9), testing::ElementsAre(30, 30, 30, 10, 60));
  EXPECT_THAT(shared(9, 0.9), testing::ElementsAre(30, 10, 0, 10, 40));
  EXPECT_THAT(shared(0.35, 0.9), testing::ElementsAre(30, 5, 0, 10, 35));
  EXPECT_THAT(shared(9, -1), testing::Each(0));
}

}  // namespace
}  // namespace sps
