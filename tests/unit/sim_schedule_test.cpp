// SPDX-License-Identifier: GPL-2.0
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "model/solver.h"
#include "sim/simulate.h"
#include "workload/recipe.h"

namespace sps::lab {
namespace {

using namespace std::chrono_literals;

constexpr std::array kProcessors{ProcessorKind::kFluid, ProcessorKind::kQuantum};

const Task kHog{.role = Role::kHog};

Task ts(Duration period, Duration cost, Duration phase = {}) {
  return {.period = period, .cost = {Shape::kConstant, cost}, .phase = phase};
}

Task srt(Duration period, Duration reservation, Duration cost) {
  Task task = ts(period, cost);
  task.role = Role::kSrt;
  task.reservation = reservation;
  return task;
}

Summary summary_of(std::vector<Task> tasks, const Settings& settings) {
  return simulate({std::move(tasks)}, settings).runs.front();
}

std::vector<Stretch> timeline_of(std::vector<Task> tasks, Settings settings) {
  settings.excerpt = {0s, settings.duration};
  return simulate({std::move(tasks)}, settings).timeline;
}

// In milliseconds.
double time_by(const std::vector<Stretch>& timeline, Stretch::Use use, Duration end) {
  double time = 0;
  for (const Stretch& stretch : timeline) {
    time +=
        stretch.cpus[use] * std::max(0.0, ratio(std::min(end, stretch.end) - stretch.start, 1ms));
  }
  return time;
}

// 2.2 ms of TS work arrive with 40 ms of RT work, of which 50 ms are reserved.
TEST(Simulator, ResponseTimesAreThoseWorkedOutOnPaper) {
  const std::vector tasks{srt(100ms, 50ms, 40ms), ts(100ms, 2200us)};
  for (const auto& [policy, fluid_ms] :
       {std::pair{Policy::kPriority, 43}, {Policy::kGps, 5}, {Policy::kEdl, 3}}) {
    const Summary summary = summary_of(tasks, {.policy = policy, .duration = 1s});
    EXPECT_EQ(summary.ts_jobs, 10);
    EXPECT_NEAR(summary.ts_response.mean, fluid_ms / 100.0, 1e-9) << name_of(policy);
  }
  const Settings exact{Policy::kPriority, ProcessorKind::kQuantum, Profiling::kDiscounted, 1s};
  EXPECT_NEAR(summary_of(tasks, exact).ts_response.mean, 0.422, 1e-9);
}

TEST(Simulator, AShortJobPreemptsALongOne) {
  for (const ProcessorKind processor : kProcessors) {
    const Summary summary =
        summary_of({kHog, ts(100ms, 1ms, 50500us)},
                   {.policy = Policy::kGps, .processor = processor, .duration = 1s});
    EXPECT_LE(summary.ts_response.max, 0.015 + 1e-9);
    EXPECT_NEAR(summary.hog_share, 0.99, 1e-9);
  }
}

// Lemma 3.4.1. The fluid value is the area under g, which the test sums for itself.
TEST(Simulator, QuantumProcessorStaysWithinAQuantumOfTheFluidShare) {
  Tail uniform{};
  for (std::size_t bin = 0; bin < kBins; ++bin) {
    uniform[bin] = 1 - static_cast<double>(bin) / kBins;
  }
  for (const Policy policy : {Policy::kGps, Policy::kEdl, Policy::kSpsClassic}) {
    for (const Duration quantum : {250us, 1000us, 4000us}) {
      const sps_table g = solve(policy, 0.6, uniform).table;
      const auto timeline =
          timeline_of({srt(64ms, 38400us, 38400us), kHog}, {.policy = policy,
                                                            .processor = ProcessorKind::kQuantum,
                                                            .duration = 64ms,
                                                            .quantum = quantum,
                                                            .guard = false,
                                                            .table = g});
      double fluid_ms = 0;
      double worst_ms = 0;
      for (Duration at = 0s; at < 64ms; at += 50us) {
        fluid_ms += 0.05 * g.steps[at / 1ms].share / SPS_ONE;
        worst_ms =
            std::max(worst_ms, std::abs(time_by(timeline, Stretch::kRt, at + 50us) - fluid_ms));
      }
      EXPECT_LE(worst_ms, ratio(quantum, 1ms)) << name_of(policy);
      for (const Stretch& stretch : timeline) {
        ASSERT_EQ(stretch.cpus[Stretch::kRt] * stretch.cpus[Stretch::kTs], 0);
      }
    }
  }
}

// The counterexample in tools/sim/README.md, in units of 5 ms, with g on the table's 64 steps.
TEST(Simulator, Lemma321IsFalseAndTheGuardMendsIt) {
  std::array<u32, SPS_TABLE_STEPS> shares{};
  shares.fill(SPS_ONE);
  std::fill_n(shares.begin(), 59, SPS_ONE / 4);
  shares[59] = SPS_ONE * 46 / 100;
  ASSERT_GE(std::reduce(shares.begin(), shares.end()), 0.3 * SPS_ONE * SPS_TABLE_STEPS);

  const std::vector tasks{srt(100ms, 10ms, 10ms), srt(150ms, 30ms, 30ms), kHog};
  Settings settings{.policy = Policy::kGps, .duration = 300ms, .table = make_table(shares)};
  EXPECT_EQ(summary_of(tasks, settings).misses, 0);
  settings.guard = false;
  EXPECT_EQ(summary_of(tasks, settings).broken, 1);
  EXPECT_NEAR(time_by(timeline_of(tasks, settings), Stretch::kRt, 300ms), 90 - 3.75, 0.25);
}

TEST(Simulator, NoPolicyBreaksAReservation) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const int cpus = static_cast<int>(seed % 2) + 1;
    Workload workload = generate({.srt_tasks = 6 * cpus,
                                  .srt_util = 0.7 * cpus,
                                  .reservation = 0.7 * cpus,
                                  .ts_tasks = 5,
                                  .hogs = 2,
                                  .variability = seed > 4 ? 0.3 : 0,
                                  .min_period = 3300us,
                                  .max_period = 50ms},
                                 seed);
    for (const ProcessorKind processor : kProcessors) {
      for (const Policy policy : kPolicies) {
        const Settings settings{
            .policy = policy, .processor = processor, .duration = 2s, .cpus = cpus};
        const Summary summary = simulate(workload, settings).runs.front();
        EXPECT_GT(summary.srt_jobs, 200);
        EXPECT_EQ(seed > 4 ? summary.broken : summary.misses, 0) << name_of(policy) << " " << seed;
      }
    }
  }
}

TEST(Simulator, AllCpusWorkButAThreadUsesOne) {
  for (const ProcessorKind processor : kProcessors) {
    const Settings settings{.processor = processor, .duration = 1s, .cpus = 3};
    const Task task = srt(100ms, 70ms, 60ms);
    EXPECT_NEAR(summary_of({task, task, kHog, kHog, kHog}, settings).hog_share, 1.8, 1e-6);
    EXPECT_NEAR(summary_of({task, kHog}, settings).hog_share, 1, 1e-6);
    EXPECT_NEAR(summary_of({ts(100ms, 10ms)}, settings).ts_response.mean, 0.1, 1e-9);
  }
}

TEST(Simulator, NeitherASpinnerNorAFloodStarvesTheRest) {
  for (const ProcessorKind processor : kProcessors) {
    const Settings settings{.processor = processor, .duration = 5s};
    const Summary spinner = summary_of({srt(100ms, 10ms, 1h), kHog}, settings);
    EXPECT_EQ(spinner.misses, 50);
    EXPECT_NEAR(spinner.hog_share, 0.45, 0.01);  // half of what R leaves

    std::vector flood(9, ts(5ms, 2ms));
    flood.push_back(kHog);
    EXPECT_NEAR(summary_of(flood, settings).hog_share, 0.1, 0.01);
  }
}

TEST(Simulator, NiceSetsTheShares) {
  for (const ProcessorKind processor : kProcessors) {
    std::vector tasks(3, ts(5ms, 2ms));
    tasks.push_back({.role = Role::kHog, .nice = -5});
    EXPECT_NEAR(summary_of(tasks, {.processor = processor, .duration = 5s}).hog_share,
                3121.0 / (3121 + 3 * 1024), 0.01);
  }
}

TEST(Simulator, EachDiscountLowersWhatIsLearnt) {
  Recipe recipe = find_scenario("mixed");
  recipe.srt_tasks = recipe.ts_tasks = 10;
  double before = kBins;
  for (const Profiling profiling :
       {Profiling::kNaive, Profiling::kGuaranteed, Profiling::kDiscounted}) {
    const Contender run = simulate(generate(recipe, 1), {.policy = Policy::kSpsClassic,
                                                         .profiling = profiling,
                                                         .duration = 10s,
                                                         .excerpt = Excerpt{0s, 1ms}});
    const double mean = std::reduce(run.learnt->tail.begin(), run.learnt->tail.end());
    EXPECT_LT(mean, before - 2);
    before = mean;
    EXPECT_EQ(run.learning.front().table.steps[0].rise, SPS_TABLE_STEPS);  // as flat as GPS
    EXPECT_LT(run.learning.back().table.steps[0].share, run.learning.front().table.steps[0].share);
  }
}

}  // namespace
}  // namespace sps::lab
