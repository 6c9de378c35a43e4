// SPDX-License-Identifier: GPL-2.0
// A seeded random mix of all the hazards, with tags set, changed and removed all the while.
#include <fmt/core.h>

#include <csignal>
#include <random>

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

class Soak : public KernelTest {
 protected:
  void change_a_tag(const std::string& name) {
    const Duration period = 1ms * (1U << rng_() % 12);
    try {
      if (rng_() % 4 == 0) {
        run({"spsctl", "unset", name});
      } else {
        tag(name, every(period, period * (1 + rng_() % 130) / 100));
      }
      ++changes_;
    } catch (const Error&) {
      ++refusals_;
    }
  }

  void run_a_round(const std::vector<const ScratchCgroup*>& homes) {
    std::list<Process> loads;
    std::string names;
    for (const ScratchCgroup* home : homes) {
      const Hazard& hazard = hazards()[rng_() % hazards().size()];
      names += fmt::format(" {}", hazard.name);
      loads.emplace_back([&] {
        home->add();
        hazard.run(*home);
      });
    }
    fmt::print("{:5} s:{}\n", read_clock() / 1s, names);
    std::fflush(stdout);

    const Referee referee;
    for (const Duration end = read_clock() + 1s * (3 + rng_() % 15); read_clock() < end;) {
      change_a_tag(homes[rng_() % homes.size()]->name());
      sleep_for(1ms * (rng_() % 300));
      if (rng_() % 100 == 0) {
        agent().signal(SIGSTOP);
        sleep_for(1s);
        agent().signal(SIGCONT);
      }
    }
    for (const ScratchCgroup* home : homes) {
      clean_up_after_hazard(*home);
    }
  }

  std::mt19937 rng_{static_cast<unsigned>(setting("SEED", 1))};
  int changes_ = 0;
  int refusals_ = 0;
};

TEST_F(Soak, NothingStalls) {
  start_agent();
  const std::array<Canary, 2> canaries;
  spawn(canaries[0].body(10ms));
  spawn(canaries[1].body(0ms));
  const std::vector<const ScratchCgroup*> homes{&cgroup("a"), &cgroup("b"), &cgroup("c")};

  int rounds = 0;
  for (const Duration end = read_clock() + 1min * setting("MINUTES", 30); read_clock() < end;) {
    run_a_round(homes);
    ++rounds;
    ASSERT_TRUE(agent().running());
  }
  fmt::print("{} rounds, {} tag changes, {} refused; longest waits: sleeper {}, hog {}\n", rounds,
             changes_, refusals_, format_duration(canaries[0].longest_wait()),
             format_duration(canaries[1].longest_wait()));
  for (const Canary& canary : canaries) {
    EXPECT_LT(canary.longest_wait(), 10s);
  }
}

}  // namespace
}  // namespace sps::test
