// SPDX-License-Identifier: GPL-2.0
// How times, lists of CPUs and other text are read and shown.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "kernel/topology.h"
#include "model/duration.h"
#include "model/error.h"
#include "model/text.h"

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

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

TEST(Text, WideAndCombiningCharactersKeepColumnsStraight) {
  EXPECT_EQ(format_table({{"\u97f3\u697d", "1"}, {"e\u0301", "2"}, {"abcde", "3"}}),
            "\u97f3\u697d   1\ne\u0301      2\nabcde  3\n");
}

}  // namespace
}  // namespace sps
