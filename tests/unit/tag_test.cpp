// SPDX-License-Identifier: GPL-2.0
// The stored tag, and the parsers that face other people's bytes.
#include "control/tag.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "kernel/topology.h"
#include "model/error.h"
#include "model/text.h"
#include "mutation.h"

namespace sps {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

// Every later release must read this.
constexpr const char* kVersion1 =
    R"({"version":1,"period_ns":40000000,"deadline_ns":20000000,"reservation_ns":5000000,"home":3})";

TEST(Tag, ReadsVersion1) {
  const Tag tag = decode_tag(kVersion1);
  EXPECT_EQ(tag, (Tag{{Terms{{40ms, 20ms, 5ms}}}, {3}}));
  EXPECT_EQ(decode_tag(encode_tag(tag)), tag);
}

// So must it these two.
TEST(Tag, ReadsVersion2) {
  const Tag tag = decode_tag(
      R"({"version":2,"period_ns":16670000,"deadline_ns":16670000,"reservation_ns":4400000,)"
      R"("max_reservation_ns":8335000,"target_miss":0.01,"threads":"mix*","early":true,)"
      R"("auto_period":true,"origin":"user","user":1000})");
  const TermsText text{.period = "auto", .threads = "mix*", .early = "true"};
  EXPECT_TRUE(same_request(tag.request, {text.parse()}));
  EXPECT_EQ(tag.owner.user, 1000);
  EXPECT_EQ(decode_tag(encode_tag(tag)), tag);
}

constexpr const char* kVersion3 =
    R"({"version":3,"loops":[)"
    R"({"period_ns":5000000,"deadline_ns":5000000,"reservation_ns":1000000,"threads":"a","home":1},)"
    R"({"period_ns":40000000,"deadline_ns":40000000,"reservation_ns":9000000,"threads":"b"}],)"
    R"("origin":"user","user":7,"unix_groups":[29],"follow":true,"processes":[{"pid":8,"start":9}]})";

TEST(Tag, ReadsAndWritesVersion3) {
  const Request loops{{{5ms, 5ms, 1ms}, {}, {"a"}}, {{40ms, 40ms, 9ms}, {}, {"b"}}};
  const Tag tag{loops, {1, -1}, Origin::kUser, {7, {29}}, true, {{9, 8}}};
  EXPECT_EQ(decode_tag(kVersion3), tag);
  EXPECT_EQ(encode_tag(tag), kVersion3);
}

TEST(Tag, TellsALaterVersionFromACorruptTag) {
  EXPECT_THAT([] { decode_tag(R"({"version":99})"); },
              ThrowsMessage<Error>(HasSubstr("has version 99")));
  for (const char* text : {"", "[]", R"({"version":1})", R"({"version":"1"})",
                           R"({"version":1,"period_ns":-4,"reservation_ns":1})",
                           R"({"version":1,"period_ns":0,"reservation_ns":0})"}) {
    EXPECT_THAT([&] { decode_tag(text); }, ThrowsMessage<Error>(HasSubstr("corrupt"))) << text;
  }
  EXPECT_THROW(decode_tag(std::string(60'000, '[')), Error);
}

// Feeds `parse` mutations of `sample`. It may throw Error and nothing else, and must accept some.
void fuzz(const std::string& sample, const std::function<void(const std::string&)>& parse) {
  std::mt19937 rng(7);
  int accepted = 0;
  for (int round = 0; round < 10'000; ++round) {
    try {
      parse(mutated(sample, rng));
      ++accepted;
    } catch (const Error& error) {
      ASSERT_STRNE(error.what(), "");
    }
  }
  EXPECT_GT(accepted, 10);
}

TEST(Fuzz, Tags) {
  for (const char* sample : {kVersion1, kVersion3}) {
    fuzz(sample, [](const std::string& text) {
      const Tag tag = decode_tag(text);
      EXPECT_EQ(decode_tag(encode_tag(tag)), tag);
    });
  }
}

TEST(Fuzz, Durations) {
  fuzz("16.67ms", [](const std::string& text) { EXPECT_GT(parse_duration(text), 0ns); });
  fuzz("59.94Hz", [](const std::string& text) { EXPECT_GT(parse_period(text), 0ns); });
  fuzz("12.5%", [](const std::string& text) { EXPECT_GT(parse_reservation(text, 10s), 0ns); });
}

TEST(Fuzz, CpuLists) {
  fuzz("0-3,8,10-11", [](const std::string& text) {
    const CpuSet cpus = parse_cpu_list(text.substr(0, 12));
    EXPECT_EQ(parse_cpu_list(format_cpu_list(cpus)), cpus);
  });
}

TEST(Fuzz, TerminalText) {
  fuzz("a\u00e9\u20ac\U0001F3B5", [](const std::string& text) {
    const std::string shown = printable(text);
    EXPECT_EQ(printable(shown), shown);
    EXPECT_TRUE(std::ranges::none_of(shown, [](char c) { return c >= 0 && c < ' '; }));
  });
}

}  // namespace
}  // namespace sps
