// SPDX-License-Identifier: GPL-2.0
// Selecting threads by name and asking for early service, for one loop or several.
#include <fnmatch.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "control/config.h"

namespace sps {
namespace {

using namespace std::literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(Service, MatchesNamesAsTheShellDoes) {
  std::mt19937 random(1);
  const auto word = [&](std::string_view letters, std::size_t longest) {
    std::string text(1 + random() % longest, ' ');
    std::ranges::generate(text, [&] { return letters[random() % letters.size()]; });
    return text;
  };
  int matches = 0;
  for (int round = 0; round < 20'000; ++round) {
    const std::string first = word("ab*?", 7);
    const std::string second = word("aab*?", 7);
    const std::string name = word("ab", SPS_NAME_SIZE - 1);
    const bool expected = fnmatch(first.c_str(), name.c_str(), 0) == 0 ||
                          fnmatch(second.c_str(), name.c_str(), 0) == 0;
    const Service service{fmt::format("{},{}", first, second)};
    ASSERT_EQ(service.selects(name), expected) << service.threads << " on " << name;
    matches += expected ? 1 : 0;
  }
  EXPECT_GT(matches, 2000);
  EXPECT_LT(matches, 18'000);
  EXPECT_TRUE(Service().selects("any"));
}

TEST(Service, RefusesNamesThatNoThreadCanHave) {
  for (const auto& [threads, cause] :
       std::map<std::string, std::string>{{"", "names no thread"},
                                          {"a,", "empty name"},
                                          {"a, b", "a space"},
                                          {"a\x1b", "not text"},
                                          {"sixteen-letters!", "write 'sixteen-letters'"},
                                          {std::string(64, '*'), "the limit is 63"}}) {
    const TermsText text{.period = "10ms", .reservation = "1ms", .threads = threads};
    EXPECT_THAT([&] { return text.parse(); }, ThrowsMessage<TermError>(HasSubstr(cause)));
  }
}

TEST(Service, IsReadFromARule) {
  const std::string rule = "[[rule]]\nunit = 'a'\nperiod = '1ms'\nreservation = '10%'\n";
  EXPECT_EQ(parse_config(rule + "threads = 'mix*'\nearly = true", "f").rules[0].request[0].service,
            (Service{"mix*", true}));
  EXPECT_THAT([&] { parse_config(rule + "early = 'yes'", "f"); },
              ThrowsMessage<Error>(HasSubstr("f:5: `early`: write true or false")));
}

TEST(Service, OfEachOfSeveralLoopsIsReadFromARule) {
  const std::string one =
      "[[rule]]\nunit = 'a'\n[[rule.loop]]\nthreads = 'mix'\nperiod = '1ms'\nreservation = '10%'\n";
  const std::string other = "[[rule.loop]]\nperiod = '8ms'\nreservation = '2ms'\n";
  EXPECT_EQ(parse_config(one + other + "threads = 'draw'", "f").rules.at(0).request,
            (Request{{{1ms, 1ms, 100us}, {}, {"mix"}}, {{8ms, 8ms, 2ms}, {}, {"draw"}}}));
  for (const auto& [rest, cause] :
       std::map<std::string, std::string>{{"", "needs its threads' names"},
                                          {"threads = 'mix'", "two loops name the threads 'mix'"},
                                          {"thread = 'draw'", "f:10"}}) {
    const std::string text = fmt::format("{}{}{}", one, other, rest);
    EXPECT_THAT([&] { parse_config(text, "f"); }, ThrowsMessage<Error>(HasSubstr(cause)));
  }
}

}  // namespace
}  // namespace sps
