// SPDX-License-Identifier: GPL-2.0
// Many tasks, many groups, many events and many CPUs.
#include <sys/mman.h>

#include <atomic>
#include <csignal>
#include <filesystem>
#include <map>
#include <numeric>

#include "kernel/files.h"
#include "kernel/fixture.h"
#include "kernel/topology.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

class Multitude : public LoadedTest {
 protected:
  static constexpr int kThreads = 5000;

  // Returns once the first of them has run.
  pid_t start_threads() {
    const Process& process = spawn([&] {
      // Or hundreds sleep on a page's lock, while its holder waits for its next turn.
      mlockall(MCL_CURRENT);
      pthread_attr_t small;
      pthread_attr_init(&small);
      pthread_attr_setstacksize(&small, 65536);
      static std::atomic<bool> go;
      for (int task = 0; task < kThreads; ++task) {
        pthread_t thread{};
        const auto body = [](void* count) -> void* {
          for (go.wait(false);; idle_loop(2)) {
            ++*static_cast<std::atomic<int>*>(count);
          }
        };
        pthread_create(&thread, &small, body, &turns_[task]);
      }
      const Referee starter;
      go = true;
      go.notify_all();
      pause();
    });
    EXPECT_TRUE(eventually([&] { return count_served() > 0; }, 120s));
    return process.pid();
  }

  void expect_each_to_run(Duration patience) {
    // It looks seldom, because each look may cost some thread its turn.
    for (const Duration end = read_clock() + patience;
         read_clock() < end && count_served() < kThreads;) {
      sleep_for(500ms);
    }
    EXPECT_EQ(count_served(), kThreads);
    std::fill_n(&turns_[0], kThreads, 0);
  }

  // By the kernel's count: a pause of the host can swallow a short slice before its thread sees it.
  static void expect_each_to_be_switched_in(pid_t process, Duration patience) {
    const std::string threads = fmt::format("/proc/{}/task", process);
    std::map<std::string, std::string> before;
    for (const auto& thread : std::filesystem::directory_iterator(threads)) {
      before[thread.path() / "schedstat"] = read_file(thread.path() / "schedstat").value_or("");
    }
    before.erase(fmt::format("{}/{}/schedstat", threads, process));
    ASSERT_EQ(before.size(), kThreads);
    const auto all_ran = [&] {
      sleep_for(3s);
      std::erase_if(before, [](const auto& old) { return read_file(old.first) != old.second; });
      return before.empty();
    };
    EXPECT_TRUE(eventually(all_ran, patience))
        << before.size() << " still wait, such as " << before.begin()->first;
  }

 private:
  [[nodiscard]] long count_served() const {
    return std::count_if(&turns_[0], &turns_[0] + kThreads, std::identity());
  }

  Referee referee_;
  Mapping<std::atomic<int>> turns_{kThreads};
};

using CountedMultitude = Multitude;
using SmpMultitude = Multitude;
using CountedScale = LoadedTest;
using WideScale = LoadedTest;

TEST_F(CountedMultitude, FiveThousandSpinnersAllRunAndBreakNoPromise) {
  // Rescues take the whole CPU once a wait is 8 s long, and a round of them lasts under 2 s.
  const Duration longest_wait = bound(11s, 14s);
  const Periodic program(1s);
  spawn(tagged("bystander", every(1s, 400ms)), program.burning(100ms));
  start_threads();
  expect_each_to_run(longest_wait);
  const int missed = program.misses();
  expect_each_to_run(longest_wait);
  EXPECT_EQ(program.misses(), missed);
}

// There is no time for both, and an ejection would end every promise.
TEST_F(CountedMultitude, FiveThousandSpinnersOutlastTheLargestReservation) {
  const Process& spinner = *start_hogs(tagged("largest", every(10s, 9s)), 1).front();
  spinner.signal(SIGSTOP);
  start_threads();
  spinner.signal(SIGCONT);
  const Duration start = read_clock();
  expect_each_to_run(bound(15s, 18s));
  expect_each_to_run(bound(15s, 18s));
  EXPECT_GT(ratio(spinner.cpu_time(), read_clock() - start), 0.7);
}

TEST_F(SmpMultitude, FiveThousandSpinnersAllRun) {
  const pid_t process = start_threads();
  sleep_for(4s);
  expect_each_to_be_switched_in(process, 9s);
}

// The other CPUs have more than enough starved tasks of their own.
TEST_F(SmpMultitude, FiveThousandSpinnersAllLeaveACpuThatSchedFifoKeeps) {
  const pid_t process = start_threads();
  sleep_for(4s);
  const pid_t thief = spawn(spin).pid();
  pin(thief, {1});
  set_policy(thief, SCHED_FIFO, 10);
  expect_each_to_be_switched_in(process, 9s);
}

TEST_F(CountedScale, TakesAThousandGroupsAndRefusesBeyondTheLimit) {
  for (int group = 0; group < 1023; ++group) {
    tagged("g" + std::to_string(group), every(1s, 500us));
  }
  const Periodic program(40ms);
  spawn(tagged("last", every(40ms, 10ms)), program.burning(9ms));
  cgroup("more");
  EXPECT_TRUE(refused(shell("spsctl set more --period 1s --reservation 1ms"), "limit is 1024"));
  start_flood();
  EXPECT_EQ(program.misses_in_next(25), 0);
  EXPECT_EQ(status_value("/groups"), 1024);
}

// With over 64 windows, a CPU makes its plan only once a quantum.
TEST_F(CountedScale, AHundredActiveGroupsOnOneCpuKeepTheirDeadlines) {
  std::list<Periodic> programs;
  for (int group = 0; group < 100; ++group) {
    const Duration period = 100ms + group * 3ms;
    spawn(tagged("g" + std::to_string(group), every(period, period / 125)),
          programs.emplace_back(period).burning(period / 160));
  }
  const Referee referee;
  const auto total = [&](auto count) {
    return std::transform_reduce(programs.begin(), programs.end(), 0, std::plus(),
                                 std::mem_fn(count));
  };
  sleep_for(1s);
  start_flood();
  const int missed = total(&Periodic::misses);
  const int jobs = total(&Periodic::jobs);
  sleep_for(5s);
  EXPECT_GT(total(&Periodic::jobs) - jobs, 2200);
  EXPECT_EQ(total(&Periodic::misses), missed);
}

TEST_F(CountedScale, AFullRingBufferCostsOnlySamples) {
  const std::list<Periodic> programs{Periodic(2ms), Periodic(2ms), Periodic(2ms), Periodic(2ms)};
  int count = 0;
  for (const Periodic& program : programs) {
    spawn(tagged("g" + std::to_string(++count), every(2ms, 300us)), program.burning(20us));
  }
  const ScratchCgroup& group = tagged("watched", every(40ms, 10ms));
  const Periodic watched(40ms);
  spawn(group, watched.burning(9ms));
  const double lost = status_value("/lost_events");
  sleep_for(200ms);
  agent().signal(SIGSTOP);
  sleep_for(10s);
  start_flood();
  sleep_for(1s);
  agent().signal(SIGCONT);
  EXPECT_GT(status_value("/lost_events") - lost, 1000);
  EXPECT_NEAR(static_cast<double>(state_of(group).jobs), watched.jobs(), 3);
  EXPECT_EQ(watched.misses(), 0);
}

TEST_F(WideScale, UsesSixteenCpusOfTwentyPossible) {
  ASSERT_EQ(possible_cpu_count(), 20);
  ASSERT_EQ(online_cpus().size(), 16);
  const std::vector<Periodic> programs = [] {
    std::vector<Periodic> list;
    std::generate_n(std::back_inserter(list), 16, [] { return Periodic(500ms); });
    return list;
  }();
  std::vector<const ScratchCgroup*> groups;
  groups.reserve(programs.size());
  for (const Periodic& program : programs) {
    groups.push_back(&tagged("g" + std::to_string(groups.size()), every(500ms, 300ms)));
    spawn(*groups.back(), program.burning(2ms));
  }
  CpuSet homes;
  for (const ScratchCgroup* group : groups) {
    homes.merge(state_of(*group).cpus);
  }
  EXPECT_EQ(homes, online_cpus());
  EXPECT_GT(share_of(start_hogs(16), 3s), 15);
  for (const Periodic& program : programs) {
    EXPECT_GE(program.jobs(), 5);
    EXPECT_EQ(program.misses(), 0);
  }
}

}  // namespace
}  // namespace sps::test
