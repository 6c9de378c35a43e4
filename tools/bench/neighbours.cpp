// SPDX-License-Identifier: GPL-2.0
#include "bench/neighbours.h"

#include <algorithm>
#include <list>
#include <sstream>

#include "bench/rivals.h"
#include "kernel/topology.h"
#include "model/error.h"
#include "rig/gate.h"
#include "rig/scratch_cgroup.h"

namespace sps::bench {
namespace {

using namespace std::chrono_literals;
using namespace sps::rig;

constexpr Rivals kNappers{"nappers", 8, 2ms, 3ms};
constexpr Rivals kFewNappers{"nappers", 4, 2ms, 3ms};
constexpr Rivals kNicedNappers{"nappers", 8, 2ms, 3ms, 19};
// For use without the cpu controller, where each process competes by itself.
constexpr Rivals kSiblings{"siblings", kSpinners.count, kSpinners.run, kSpinners.nap};

// Two cgroups on one CPU: that of the work which is measured, and that of its rivals.
class Scene {
 public:
  Scene(const Timing& timing, const Rivals& rivals) : timing_(timing) {
    for (int rival = 0; rival < rivals.count; ++rival) {
      start(theirs_, [&] { rivals.live(); });
    }
  }

  [[nodiscard]] const ScratchCgroup& ours() const { return ours_; }
  [[nodiscard]] const ScratchCgroup& theirs() const { return theirs_; }

  double share_of_a_hog() {
    const Process& hog = start(ours_, spin);
    const Referee referee;
    sleep_for(timing_.warm_up);
    const Duration before = hog.cpu_time();
    sleep_for(timing_.duration);
    return ratio(hog.cpu_time() - before, timing_.duration);
  }

  // The response times of jobs that are released once a period, in ms.
  std::vector<double> responses(Duration period, const std::function<void()>& job) {
    const auto count = std::max<std::size_t>(timing_.duration / period, 1);
    const Mapping<double> times(count);
    Process& worker = start(ours_, [&] {
      Duration release = read_clock() + timing_.warm_up;
      for (std::size_t i = 0; i < count; ++i, release = std::max(release + period, read_clock())) {
        sleep_until(release);
        job();
        times[i] = ratio(read_clock() - release, 1ms);
      }
    });
    if (worker.wait() != 0) {
      fail("a job in the cgroup {} failed", ours_.name());
    }
    return {&times[0], &times[0] + count};
  }

  // The numbers that a shell script prints.
  template <std::size_t kCount>
  std::array<double, kCount> figures_from(const std::string& script) {
    sleep_for(timing_.warm_up);
    const Outcome outcome = shell(fmt::format("echo $$ >{}/cgroup.procs; taskset -pc {} $$ >&2; {}",
                                              ours_.path(), cpu_, script));
    std::istringstream words(outcome.out);
    std::array<double, kCount> figures{};
    for (double& figure : figures) {
      if (!(words >> figure)) {
        fail("`{}` gave no figure: {}", script, outcome.err);
      }
    }
    return figures;
  }

 private:
  Process& start(const ScratchCgroup& cgroup, const std::function<void()>& body) {
    return processes_.emplace_back([&] {
      cgroup.add();
      pin(0, {cpu_});
      body();
    });
  }

  Timing timing_;
  int cpu_ = *online_cpus().begin();
  ScratchCgroup ours_{"sps-bench-ours"};
  ScratchCgroup theirs_{"sps-bench-theirs"};
  std::list<Process> processes_;
};

void measure_shares(const Trial& trial, const Timing& timing) {
  const auto record = [&](const char* key, const char* label, const Rivals& rivals,
                          const std::function<void(const Scene&)>& prepare) {
    Scene scene(timing, rivals);
    prepare(scene);
    trial.record(key, label, scene.share_of_a_hog(), lab::Figure::kPercent);
  };
  record("nice_share", "Hog beside nappers at nice 19", kNicedNappers, [](const Scene&) {});
  const RootController controller("cpu");
  record("equal_share", "Hog beside nappers", kNappers, [](const Scene&) {});
  record("weight_share", "The same, at weights 10000 and 1", kNappers, [](const Scene& scene) {
    scene.ours().write("cpu.weight", "10000");
    scene.theirs().write("cpu.weight", "1");
  });
  record("idle_share", "The same, with cpu.idle", kFewNappers,
         [](const Scene& scene) { scene.theirs().write("cpu.idle", "1"); });
  record("quota_share", "Hog under a cpu.max of 20%", {},
         [](const Scene& scene) { scene.ours().write("cpu.max", "20000 100000"); });
}

void measure_jobs(const Trial& trial, const Timing& timing) {
  const auto long_jobs = Scene(timing, kFewNappers).responses(500ms, [] { burn(50ms); });
  trial.record("job_ms", "50 ms job beside nappers (ms)", lab::spread_of(long_jobs).mean);

  const auto light_jobs = Scene(timing, kFlood).responses(10ms, [] { burn(1ms); });
  const auto late = std::ranges::count_if(light_jobs, [](double ms) { return ms > 10; });
  trial.record("light_misses", "Misses of 1 ms in 10 beside flood",
               static_cast<double>(late) / static_cast<double>(light_jobs.size()),
               lab::Figure::kPercent);

  const auto [events] = Scene(timing, {})
                            .figures_from<1>(
                                "sysbench threads --threads=4 --time=2 run | awk '/total number of "
                                "events/ { print $NF }'");
  trial.record("sysbench_events", "sysbench threads (events)", events);
}

void measure_programs(const Trial& trial, const Timing& timing, const Rivals& rivals) {
  const auto record = [&](const char* key, const char* label, double value) {
    trial.record(fmt::format("{}_{}", rivals.name, key),
                 fmt::format("{} beside {}", label, rivals.name), value);
  };
  const auto start_processes = [] {
    for (int process = 0; process < 40; ++process) {
      run({"true"});
    }
  };
  record("starts_ms", "40 processes (ms)",
         lab::spread_of(Scene(timing, rivals).responses(timing.duration, start_processes)).mean);

  for (const int clients : {1, 50}) {
    const auto [rate, p99] = Scene(timing, rivals)
                                 .figures_from<2>(fmt::format(
                                     R"(dir=$(mktemp -d); trap 'rm -r "$dir"' EXIT
           redis-server --port 0 --unixsocket "$dir/socket" --save '' >&2 &
           while kill -0 $! && [ ! -S "$dir/socket" ]; do sleep 0.1; done
           redis-benchmark -s "$dir/socket" -t get -c {} -n 10000 --csv |
               awk -F'"' '/GET/ {{ print $4, $14 }}')",
                                     clients));
    const bool one = clients == 1;
    record(one ? "redis_1_rate" : "redis_50_rate", one ? "redis, 1 client (/s)" : "redis, 50 (/s)",
           rate);
    record(one ? "redis_1_p99_ms" : "redis_50_p99_ms", "Its p99 (ms)", p99);
  }
}

}  // namespace

void check_neighbours() {
  for (const char* program : {"redis-server", "redis-benchmark", "sysbench"}) {
    if (shell(fmt::format("{} --version", program)).status != 0) {
      fail("{} is not in PATH: install the packages redis-server and sysbench", program);
    }
  }
}

void measure_neighbours(const Trial& trial, const Timing& timing) {
  measure_shares(trial, timing);
  measure_programs(trial, timing, kSiblings);
  const RootController controller("cpu");
  measure_jobs(trial, timing);
  measure_programs(trial, timing, kFlood);
  measure_programs(trial, timing, kSpinners);
}

}  // namespace sps::bench
