// SPDX-License-Identifier: GPL-2.0
#include "rig/load.h"

#include <fcntl.h>

#include <algorithm>
#include <csignal>

#include "rig/score.h"

namespace sps::rig {
namespace {

using namespace std::chrono_literals;
using lab::Role;

// One task's process, and the finishing times that it shares.
class Runner {
 public:
  Runner(const lab::Workload& workload, std::size_t index, Duration horizon, const Gate& gate,
         Method method)
      : task_(workload.tasks[index]),
        score_(draw_jobs(workload, index, horizon)),
        process_([&] { work(gate, method); }) {
    score_.close_file();
    // Patient, since a counted guest's clock races ahead while a program is read from the host.
    if (goes_through_run(method) &&
        !(eventually([&] { return score_.has_player() || !process_.running(); }, 1h) &&
          process_.running())) {
      fail("`spsctl run -- sps-bench play` did not start");
    }
  }

  [[nodiscard]] const lab::Task& task() const { return task_; }
  [[nodiscard]] const Process& process() const { return process_; }

  void add_to(lab::Stats& stats, const Timing& timing, Duration horizon, Duration late_stop) const {
    Duration previous{};
    for (std::size_t i = 0; i < score_.size(); ++i) {
      const Duration finish = score_.finish(i) > 0ns ? score_.finish(i) : horizon;
      const Duration since_warm = score_.job(i).release - timing.warm_up;
      if (since_warm >= 0ns && since_warm < timing.duration) {
        const bool repays = i > 0 && score_.job(i - 1).cost > task_.reservation &&
                            score_.job(i).cost > task_.reservation - late_stop;
        stats.add(task_, score_.job(i), finish, previous <= score_.job(i).release && !repays);
      }
      previous = finish;
    }
  }

 private:
  static std::vector<lab::Job> draw_jobs(const lab::Workload& workload, std::size_t index,
                                         Duration horizon) {
    std::vector<lab::Job> jobs;
    if (workload.tasks[index].role != Role::kHog) {
      lab::JobStream stream(workload, index);
      for (lab::Job job = stream.next(); job.release < horizon; job = stream.next()) {
        jobs.push_back(job);
      }
    }
    return jobs;
  }

  [[nodiscard]] bool goes_through_run(Method method) const {
    return method == Method::kRun && task_.role == Role::kSrt;
  }

  void work(const Gate& gate, Method method) const {
    if (task_.nice != 0) {
      set_nice(0, task_.nice);
    }
    if (goes_through_run(method)) {
      dup2(Fd(open("/dev/null", O_WRONLY)).get(), STDERR_FILENO);
      become({"spsctl", "run", "--", "sps-bench", "play", std::to_string(gate.fd()),
              std::to_string(score_.fd())});
    }
    if (task_.role == Role::kHog) {
      std::ignore = gate.wait();
      spin();
    }
    score_.play(gate);
  }

  const lab::Task& task_;
  Score score_;
  Process process_;
};

Duration hog_time(const std::list<Runner>& runners) {
  Duration sum{};
  for (const Runner& runner : runners) {
    sum += runner.task().role == Role::kHog ? runner.process().cpu_time() : 0ns;
  }
  return sum;
}

}  // namespace

lab::Summary run_load(const lab::Workload& workload, Method method, const Timing& timing,
                      const std::function<void()>& on_start, Duration late_stop) {
  // The load goes on past the end, until the last job that counts is well past its deadline.
  Duration longest = 100ms;
  for (const lab::Task& task : workload.tasks) {
    longest = std::max(longest, task.period);
  }
  const Duration horizon = timing.warm_up + timing.duration + 2 * longest;

  Gate gate;
  Favours favours(method);
  std::list<Runner> runners;
  for (std::size_t index = 0; index < workload.tasks.size(); ++index) {
    const lab::Task& task = workload.tasks[index];
    if (method == Method::kFloor && task.role != Role::kTs) {
      continue;
    }
    const Runner& runner = runners.emplace_back(workload, index, horizon, gate, method);
    if (task.role == Role::kSrt) {
      favours.grant(runner.process().pid(), {task.period, task.period, task.reservation});
    }
  }
  if (on_start) {
    on_start();
  }

  const Referee referee;
  const Duration start = gate.open(50ms + 1ms * runners.size());
  sleep_until(start + timing.warm_up);
  const Duration hogs_before = hog_time(runners);
  sleep_until(start + timing.warm_up + timing.duration);
  const Duration hogs_after = hog_time(runners);
  sleep_until(start + horizon);

  lab::Stats stats;
  for (const Runner& runner : runners) {
    kill(-runner.process().pid(), SIGKILL);
    runner.add_to(stats, timing, horizon, late_stop);
  }
  return stats.summarise(ratio(hogs_after - hogs_before, timing.duration));
}

}  // namespace sps::rig
