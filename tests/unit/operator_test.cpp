// SPDX-License-Identifier: GPL-2.0
// The logic behind the operator's tools: terms, rules, period detection and the tuner.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "agent/config.h"
#include "control/tag.h"
#include "kernel/files.h"
#include "model/thread_rhythm.h"
#include "model/tuner.h"
#include "workload/text_file.h"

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
    const Config config = parse_config(lab::decode_text(bytes, "f"), "f");
    EXPECT_EQ(config.settings.cap, 0.8);
    EXPECT_EQ(config.settings.metrics, (Endpoint{"127.0.0.1", 9464}));
    EXPECT_EQ(config.containers.value_or(Ceiling()).total, 0.25);
    ASSERT_EQ(config.rules.size(), 2);
    EXPECT_EQ(config.rules[0].terms, (Terms{{2ms, 2ms, 500us}}));
    EXPECT_EQ(config.rules[1].terms, (Terms{{40ms, 20ms, 5ms}, Goal{10ms, 0.02}}));
    EXPECT_EQ(config.rules[1].line, 10);
  }
}

TEST(Config, TheShippedExampleSetsNothingUntilItIsUncommented) {
  std::string text = read_file("packaging/scx_sps.toml").value_or("missing");
  EXPECT_TRUE(parse_config(text, "f").rules.empty());
  for (std::size_t at = 0; (at = text.find("\n#", at)) != std::string::npos; ++at) {
    text.erase(at + 1, text[at + 2] == ' ' ? 0 : 1);
  }
  EXPECT_EQ(parse_config(text, "f").rules.size(), 2);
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
           {rule + "cgroup = 'b'", "either `unit` or `cgroup`"},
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
      const Tag tag{rule.terms.reservation, 0, rule.terms.goal, Origin::kRule};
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

class Seeded : public testing::Test {
 protected:
  Duration between(Duration least, Duration most) {
    return least + scale(most - least, std::uniform_real_distribution()(random_));
  }

  std::mt19937 random_{1};
};

class Rhythms : public Seeded {
 protected:
  // Bursts of `used`, for five seconds, each up to `jitter` late.
  void add(Duration period, Duration used, Duration phase = {}, Duration jitter = {}) {
    for (Duration start = 1s + phase; start < 6s; start += period) {
      bursts_.push_back({start + between({}, jitter), used});
    }
    std::ranges::sort(bursts_, {}, &Burst::start);
  }

  // What is proposed for the bursts so far, which are then forgotten.
  std::string advice() {
    const std::optional<Rhythm> rhythm = find_rhythm(std::exchange(bursts_, {}));
    return rhythm ? format_duration(propose(*rhythm, 0.01).reservation) + "/" +
                        format_duration(rhythm->period)
                  : "none";
  }

  std::vector<Burst> bursts_;
};

TEST_F(Rhythms, AreFoundInProgramsOfManyShapes) {
  add(1ms, 100us);
  EXPECT_EQ(advice(), "110us/1ms");
  add(400ms, 100ms);
  EXPECT_EQ(advice(), "110ms/400ms");
  add(16'666'667ns, 3ms);
  EXPECT_EQ(advice(), "3.3ms/16.67ms");
  add(40ms, 5ms, {}, 8ms);
  EXPECT_EQ(advice(), "5.5ms/40ms") << "jitter";
  add(40ms, 3ms);
  add(40ms, 2ms, 12ms);
  EXPECT_EQ(advice(), "5.5ms/40ms") << "blocks part-way";
  add(40ms, 4600us, 1us);
  add(1ms, 10us);
  EXPECT_EQ(advice(), "5.5ms/40ms") << "a polling thread";
  add(40ms, 2ms);
  add(480ms, 8ms, 3ms);
  EXPECT_EQ(advice(), "11ms/40ms") << "key frames";
  add(40ms, 5ms);
  std::erase_if(bursts_, [&](const Burst&) { return random_() % 10 == 0; });
  EXPECT_EQ(advice(), "5.5ms/40ms") << "skipped frames";
  add(20ms, 4ms);
  bursts_.front() = {1s - 7ms, 8ms};
  bursts_.back().start += 9ms;
  EXPECT_EQ(advice(), "4.4ms/20ms") << "late at both ends";
}

TEST_F(Rhythms, AreHardlyEverFoundInRandomWakeUps) {
  EXPECT_EQ(advice(), "none");
  int mistakes = 0;
  for (int round = 0; round < 300; ++round) {
    const Duration mean = between(2ms, 300ms);
    for (Duration start = 1s; start < 6s;) {
      bursts_.push_back({start, between(100us, 1ms)});
      start += round % 2 == 0 ? scale(mean, std::exponential_distribution()(random_))
                              : between({}, 2 * mean);
    }
    mistakes += advice() == "none" ? 0 : 1;
  }
  EXPECT_LE(mistakes, 2);
}

TEST_F(Rhythms, OfTheThreadThatAClockWakesComeFirstEvenIfItSkipsMostReleases) {
  std::map<int, ThreadHistory> threads;
  const auto finish = [&](int id, Duration asleep) {
    threads[id] = {std::exchange(bursts_, {}), asleep};
  };
  add(4ms, 3ms);
  finish(1, 1250ms);  // a busy worker
  add(100ms, 50us);
  finish(2, 5s);  // housekeeping
  add(40ms, 8ms, {}, 8ms);
  finish(3, 4s);  // a loop that naps
  add(10ms, 1ms, {}, 50us);
  std::erase_if(bursts_, [&](const Burst&) { return random_() % 3 != 0; });
  finish(4, 1s);
  for (Duration start = 1s; start < 6s; start += between(1ms, 30ms)) {
    bursts_.push_back({start, 1ms});
  }
  finish(5, 4s);

  std::string found;
  for (const auto& [id, rhythm] : find_periodic_threads(threads)) {
    found += fmt::format("{}: {}/{} ", id, format_duration(propose(rhythm, 0.01).reservation),
                         format_duration(rhythm.period));
  }
  EXPECT_EQ(found, "4: 1.1ms/10ms 3: 8.8ms/40ms 2: 55us/100ms ");
}

TEST(ThreadPatterns, AreAcceptedAndSelectTheNameThatTheyWereMadeFor) {
  for (const auto& [name, pattern] : {std::pair{"data-loop.0", "data-loop.0"},
                                      {"Tonmühle [1] ", "Tonmühle [1] "},
                                      {" a,b*", "?a?b?"},
                                      {"--early", "?-early"},
                                      {"dsp\x1b[2J\xc3", "dsp?[2J?"}}) {
    const Service service{pattern_for(name)};
    EXPECT_EQ(service.threads, pattern);
    EXPECT_NO_THROW(service.check());
    EXPECT_TRUE(service.selects(name)) << pattern;
  }
}

// A saturated CPU: a group gets its reservation and no more, and late work piles up.
class Tuning : public Seeded {
 protected:
  static constexpr Duration kPeriod = 40ms;

  struct Spell {
    Duration mean_time{};
    int misses = 0;
    int changes = 0;
    int settled_after = 0;
  };

  Spell run(int jobs, const std::function<Duration(int)>& cost) {
    Spell spell;
    for (int job = 1; job <= jobs; ++job) {
      backlog_ += cost(job);
      const Duration done = std::min(backlog_, time_);
      backlog_ -= done;
      const bool missed = backlog_ > Duration::zero();
      spell.mean_time += time_ / jobs;
      tuner_.add(now_ += kPeriod, done, missed);
      spell.misses += missed ? 1 : 0;
      if (const Duration advice = job % 3 == 0 ? tuner_.advise(time_) : time_; advice != time_) {
        time_ = advice;
        tuner_.restart();
        ++spell.changes;
        spell.settled_after = job;
      }
    }
    return spell;
  }

  Spell run_at(int jobs, Duration mean) {
    return run(jobs, [&](int) { return between(mean * 4 / 5, mean * 6 / 5); });
  }

  Tuner tuner_{kPeriod, {.max = 20ms}};
  Duration time_ = 10ms;
  Duration backlog_{};
  Duration now_{};
};

TEST_F(Tuning, SettlesWithinAHundredJobsWhenDemandDoublesOrHalves) {
  for (const Duration mean : {3ms, 6ms, 3ms, 6ms, 12ms, 6ms}) {
    EXPECT_LT(run_at(100, mean).settled_after, 100);
    EXPECT_NEAR(ratio(time_, mean), 1.3, 0.15);
    const Spell steady = run_at(1000, mean);
    EXPECT_LE(steady.misses, 10);
    EXPECT_LE(steady.changes, 1);
  }
}

TEST_F(Tuning, RemembersRareLargeJobs) {
  const auto cost = [](int job) { return job % 40 == 0 ? 8ms : 2ms; };
  run(400, cost);
  const Spell steady = run(2000, cost);
  EXPECT_EQ(steady.misses, 0);
  EXPECT_EQ(steady.changes, 0);
  EXPECT_LT(time_, 10ms);
}

TEST_F(Tuning, TradesTimeForMissesAsItsTargetSays) {
  const auto cost = [&](int) { return scale(2ms, std::lognormal_distribution(0.0, 0.5)(random_)); };
  Duration stricter = 20ms;
  for (const double target : {0.002, 0.01, 0.05, 0.2}) {
    tuner_ = Tuner(kPeriod, {20ms, target});
    run(2000, cost);
    const Spell spell = run(10'000, cost);
    const double rate = spell.misses / 10'000.0;
    EXPECT_LE(rate, target * 1.25) << target;
    EXPECT_GE(rate, target / 4) << target;
    EXPECT_LT(spell.mean_time, stricter);
    stricter = spell.mean_time;
  }
}

TEST_F(Tuning, StopsAtItsMaximumAndIgnoresMissesThatTimeCannotCure) {
  for (int job = 0; job < 50; ++job) {
    tuner_.add(now_ += kPeriod, 1ms, true);
    EXPECT_EQ(tuner_.advise(time_), time_);
  }
  run_at(100, 50ms);
  EXPECT_EQ(time_, 20ms);
}

}  // namespace
}  // namespace sps
