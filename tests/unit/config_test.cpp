// SPDX-License-Identifier: GPL-2.0
// scx_sps.toml, and which cgroups its rules select.
#include "control/config.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "control/tag.h"
#include "control/text_file.h"
#include "kernel/files.h"

namespace sps {
namespace {

using namespace std::literals;
using testing::HasSubstr;

constexpr std::string_view kConfig = R"(version = 1
cap = 0.8
metrics = 9464
[containers]
max_reservation = "25%"
[[rule]]
unit = "mpd"
period = "500 Hz"
reservation = "500µs"
[[rule]]
cgroup = "/cameras/*"
period = "25fps"
deadline = "0.02s"
reservation = "auto"
target_miss = "2%"
)";

std::string complaint_about(const std::string& text) {
  try {
    parse_config(text, "f");
    return "";
  } catch (const Error& error) {
    return error.what();
  }
}

TEST(Config, IsReadAsEditorsSaveIt) {
  std::string windows = "\ufeff";
  for (const char c : kConfig) {
    windows += c == '\n' ? "\r\n" : c == ' ' ? "\u00a0" : std::string(1, c);
  }
  for (const std::string_view bytes : {kConfig, std::string_view(windows)}) {
    const Config config = parse_config(decode_text(bytes, "f"), "f");
    EXPECT_EQ(config.settings.cap, 0.8);
    EXPECT_EQ(config.settings.metrics, (Endpoint{"127.0.0.1", 9464}));
    EXPECT_EQ(config.containers.value_or(Ceiling()).total, 0.25);
    ASSERT_EQ(config.rules.size(), 2);
    EXPECT_EQ(config.rules[0].request.at(0), (Terms{{2ms, 2ms, 500us}}));
    EXPECT_EQ(config.rules[1].request.at(0), (Terms{{40ms, 20ms, 5ms}, Goal{10ms, 0.02}}));
    EXPECT_EQ(config.rules[1].line, 10);
  }
}

TEST(Config, TheShippedExampleSetsNothingUntilItIsUncommented) {
  std::string text = read_file("packaging/scx_sps.toml").value_or("missing");
  EXPECT_TRUE(parse_config(text, "f").rules.empty());
  for (std::size_t at = 0; (at = text.find("\n#", at)) != std::string::npos; ++at) {
    text.erase(at + 1, text[at + 2] == ' ' ? 0 : 1);
  }
  EXPECT_EQ(parse_config(text, "f").rules.size(), 3);
}

TEST(Config, ErrorsNameTheLineAndTheCause) {
  const std::string rule = "[[rule]]\nunit = 'a'\nperiod = '40ms'\n";
  for (const auto& [text, complaint] : std::vector<std::pair<std::string, const char*>>{
           {"version = 2", "f:1: `version`: this release reads"},
           {"\npolcy = 'sps'", "f:2: `polcy`: no such key"},
           {"cap = 90", "f:1: `cap`: a cap of '90' is out of range"},
           {"quantum = 1", "f:1: `quantum`: '1' has no unit"},
           {"metrics = 'example:1'", "not a numeric address"},
           {"metrics = 65536", "no port from 1 to 65535"},
           {"[rule]", "f:1: `rule`: begin each rule"},
           {"\n\n[[rule]", "f:3: this is not TOML"},
           {"[containers]\nmax_reservation = '5ms'", "f:2: `max_reservation`: '5ms' is not a perc"},
           {"[[rule]]\ncgroup = '/a/**'", "f:2: `cgroup`: '**' cannot be"},
           {"[[rule]]\ncgroup = '/'", "the root cgroup cannot be tagged"},
           {rule, "f:1: `reservation`: it is missing"},
           {"[[rule]]\nunit = 'a'\nperiod = 'auto.'", "f:3: `period`"},
           {rule + "cgroup = 'b'", "just one of `unit`"},
           {rule + "reservation = '1ms'\ndeadline = '1s'", "f:5: `deadline`: a deadline of 1s"},
           {rule + "reservation = '1ms'\ntarget_miss = '1%'", "f:5: `target_miss`: it steers only"},
           {rule + "reservation = 'auto'\ntarget_miss = '0%'", "f:5: `target_miss`: a miss target"},
       }) {
    EXPECT_THAT(complaint_about(text), HasSubstr(complaint));
  }
}

TEST(Config, DamagedFilesGiveGoodTermsOrAnErrorWithALine) {
  constexpr std::string_view kBytes = "0123456789.-+e%:/*[]\\ msuHz\"\n\xb5";
  std::mt19937 random(1);
  int accepted = 0;
  for (int round = 0; round < 5000; ++round) {
    std::string text(kConfig);
    for (auto edits = 1 + random() % 3; edits > 0; --edits) {
      text.replace(random() % text.size(), random() % 2, random() % 3,
                   kBytes[random() % kBytes.size()]);
    }
    if (const std::string complaint = complaint_about(text); !complaint.empty()) {
      ASSERT_THAT(complaint, testing::ContainsRegex("^f:[1-9][0-9]*: ")) << text;
      continue;
    }
    ++accepted;
    for (const Rule& rule : parse_config(text, "f").rules) {
      const Tag tag{rule.request, std::vector<int>(rule.request.size()), Origin::kRule};
      ASSERT_EQ(decode_tag(encode_tag(tag)), tag) << text;
      ASSERT_FALSE(rule.selector.matches("/")) << text;
    }
  }
  EXPECT_GT(accepted, 100);
}

TEST(Selector, UnitsAreOnlyThoseOfTheSystemsManager) {
  const Selector unit = Selector::of_unit("cpu*");
  EXPECT_TRUE(unit.matches("/system.slice/system-cpu.slice/cpu@1.service"));
  EXPECT_TRUE(unit.matches("/system.slice/_cpu.service"));
  EXPECT_FALSE(unit.matches("/system.slice/cpu.scope"));
  EXPECT_FALSE(unit.matches("/user.slice/user-1000.slice/user@1000.service/app.slice/cpu.service"));
  EXPECT_FALSE(unit.may_match_below("/machine.slice/container.scope"));
  EXPECT_TRUE(Selector::of_unit(R"(a\x2db.service)").matches(R"(/system.slice/a\x2db.service)"));
}

TEST(Selector, UserUnitsAreThoseOfUsersManagersAndCountAgainstThem) {
  const Selector apps = Selector::of_user_unit("app-*.scope");
  const std::string manager = "/user.slice/user-1000.slice/user@1000.service";
  EXPECT_TRUE(apps.matches(manager + "/app.slice/app-mpv-7.scope"));
  EXPECT_TRUE(apps.may_match_below("/user.slice") && apps.may_match_below(manager + "/app.slice"));
  EXPECT_FALSE(apps.matches("/system.slice/app-mpv-7.scope"));
  EXPECT_FALSE(apps.may_match_below("/system.slice"));
  EXPECT_FALSE(apps.matches(manager + "/box.service/app-mpv-7.scope"));
  EXPECT_TRUE(apps.covers(manager + "/app-mpv-7.scope/inner"));
  EXPECT_FALSE(apps.covers(manager + "/app.slice"));

  EXPECT_EQ(user_of_cgroup(manager + "/user-7.slice/x.scope"), 1000);
  EXPECT_EQ(user_of_cgroup("/user.slice/user-1001.slice/session-2.scope"), 1001);
  EXPECT_EQ(user_of_cgroup(manager), 0);
  EXPECT_EQ(user_of_cgroup("/machine.slice/user.slice/user-1000.slice/x.scope"), 0);
}

TEST(Config, ARuleThatFindsProgramsTakesNoPeriod) {
  const Config config = parse_config(
      "[users]\nallow = ['1000-1999']\nmax_per_user = '50%'\n"
      "[[rule]]\nuser_unit = '*.scope'\nfind = true\nmax_reservation = '30%'\n",
      "f");
  EXPECT_TRUE(config.rules.at(0).finds && config.rules[0].request.at(0).auto_period);
  EXPECT_DOUBLE_EQ(config.rules[0].request[0].share(), 0.3);
  const UserCeiling users = config.users.value_or(UserCeiling());
  EXPECT_TRUE(users.allows({1000}) && users.allows({1999}));
  EXPECT_FALSE(users.allows({999}) || users.allows({2000}));
  EXPECT_THAT(complaint_about("[[rule]]\nunit = 'a'\nfind = true\nperiod = '1ms'"),
              HasSubstr("f:4: `period`"));
  EXPECT_THAT(complaint_about("[[rule]]\nunit = 'a'\nuser_unit = 'a'\nfind = true"),
              HasSubstr("just one of"));
}

TEST(Selector, PathsMatchLevelByLevel) {
  const Selector path = Selector::of_path("/sys/fs/cgroup/a/*/c/");
  EXPECT_TRUE(path.matches("/a/b/c"));
  EXPECT_FALSE(path.matches("/a/b/b/c"));
  EXPECT_FALSE(path.matches("/a/b/c/d"));
  EXPECT_TRUE(path.may_match_below("/"));
  EXPECT_TRUE(path.may_match_below("/a/b"));
  EXPECT_FALSE(path.may_match_below("/a/b/c"));
  EXPECT_FALSE(path.may_match_below("/b"));
}

}  // namespace
}  // namespace sps
