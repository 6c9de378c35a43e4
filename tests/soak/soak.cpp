// SPDX-License-Identifier: GPL-2.0
// A seeded random mix of all the hazards, with tags set, changed and removed all the while.
#include <fmt/core.h>

#include <csignal>
#include <random>

#include "control/client.h"
#include "kernel/cgroup.h"
#include "kernel/files.h"
#include "kernel/fixture.h"
#include "kernel/hazards.h"
#include "model/error.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

int setting(const char* name, int fallback) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoi(text) : fallback;
}

// Those that HAZARDS names, or else all.
std::vector<Hazard> chosen_hazards() {
  const char* text = std::getenv("HAZARDS");
  const std::string names = text != nullptr ? text : "";
  std::vector<Hazard> chosen;
  std::ranges::copy_if(hazards(), std::back_inserter(chosen), [&](const Hazard& hazard) {
    return names.empty() || names.find(hazard.name) != std::string::npos;
  });
  return chosen;
}

class Soak : public KernelTest {
 protected:
  // An ordinary process, so under the worst loads it crawls, and must not hold up the round.
  [[noreturn]] void keep_changing_tags(std::mt19937 rng) const {
    for (;; sleep_for(1ms * (rng() % 300))) {
      const std::string& name = homes_[rng() % homes_.size()]->name();
      const Duration period = 1ms * (1U << rng() % 12);
      try {
        if (rng() % 4 == 0) {
          ask_agent({{"command", "unset"}, {"cgroup", name}});
        } else {
          tag(name, every(period, period * (1 + rng() % 130) / 100));
        }
        ++tally_[0].changes;
      } catch (const Error&) {
        ++tally_[0].refusals;
      }
    }
  }

  // Without the agent, which may be waiting too.
  void describe_machine() const {
    fmt::print("{:5} s: a long wait, with CPUs {} online\n", read_clock() / 1s,
               read_file("/sys/devices/system/cpu/online").value_or("?"));
    for (const ScratchCgroup* home : homes_) {
      fmt::print("         {}: {}\n", home->name(),
                 Cgroup::find(home->name()).read_tag().value_or("no tag"));
    }
  }

  void run_a_round() {
    std::list<Process> loads;
    std::string names;
    for (const ScratchCgroup* home : homes_) {
      const Hazard& hazard = hazards_[rng_() % hazards_.size()];
      names += fmt::format(" {}", hazard.name);
      loads.emplace_back([&] {
        home->add();
        hazard.run(*home);
      });
    }
    fmt::print("{:5} s:{}\n", read_clock() / 1s, names);
    std::fflush(stdout);
    const Process changer([this, seed = rng_()] { keep_changing_tags(std::mt19937(seed)); });

    for (auto seconds = 3 + rng_() % 15; seconds > 0; --seconds) {
      agent().signal(rng_() % 15 == 0 ? SIGSTOP : SIGCONT);
      sleep_for(1s);
      if (std::ranges::any_of(canaries_, [](const Canary& each) { return each.wait() > 5s; })) {
        describe_machine();
      }
    }
    agent().signal(SIGCONT);
    for (const ScratchCgroup* home : homes_) {
      home->write("cgroup.kill", "1");
    }
    for (const ScratchCgroup* home : homes_) {
      clean_up_after_hazard(*home);
    }
  }

  struct Tally {
    int changes;
    int refusals;
  };

  std::vector<Canary> canaries_;
  std::vector<Hazard> hazards_ = chosen_hazards();
  std::vector<const ScratchCgroup*> homes_;
  std::mt19937 rng_{seed()};
  Mapping<Tally> tally_{1};
};

TEST_F(Soak, NothingStalls) {
  ASSERT_FALSE(hazards_.empty()) << "HAZARDS names none of tests/kernel/hazards.cpp";
  start_agent();
  canaries_ = std::vector<Canary>(2);  // only now, since loading is no wait
  spawn(canaries_[0].body(10ms));
  spawn(canaries_[1].body(0ms));
  homes_ = {&cgroup("a"), &cgroup("b"), &cgroup("c")};

  const Referee referee;
  int rounds = 0;
  for (const Duration end = read_clock() + 1min * setting("MINUTES", 30); read_clock() < end;) {
    run_a_round();
    ++rounds;
    ASSERT_TRUE(agent().running());
    ASSERT_NO_THROW(ask_agent({{"command", "status"}}));
    for (const Canary& canary : canaries_) {
      ASSERT_LT(canary.longest_wait(), 10s);
    }
  }
  fmt::print("{} rounds, {} tag changes, {} refused; longest waits: sleeper {}, hog {}\n", rounds,
             tally_[0].changes, tally_[0].refusals, format_duration(canaries_[0].longest_wait()),
             format_duration(canaries_[1].longest_wait()));
}

}  // namespace
}  // namespace sps::test
