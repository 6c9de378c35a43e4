// SPDX-License-Identifier: GPL-2.0
#include "sim/experiment.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <thread>

#include "sim/simulate.h"

namespace sps::lab {
namespace {

// One line that is rewritten on a terminal, and a line for each tenth in a log.
class Progress {
 public:
  Progress(std::size_t total, bool shown) : total_(total), shown_(shown) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  ~Progress() {
    if (shown_ && terminal_) {
      std::fputs("\r\033[K", stderr);
    }
  }

  void advance() {
    const std::scoped_lock lock(mutex_);
    ++done_;
    if (shown_ && (terminal_ || done_ * 10 / total_ != (done_ - 1) * 10 / total_)) {
      fmt::print(stderr, "{} of {} runs done{}", done_, total_, terminal_ ? '\r' : '\n');
    }
  }

 private:
  std::size_t total_;
  bool shown_;
  bool terminal_ = isatty(STDERR_FILENO) == 1;
  std::mutex mutex_;
  std::size_t done_ = 0;
};

// Calls `work` with each index below `count`, and starts no more once a call has thrown.
void for_each_index(std::size_t count, std::size_t threads,
                    const std::function<void(std::size_t)>& work) {
  std::atomic<std::size_t> next = 0;
  std::vector<std::exception_ptr> errors(count);
  const auto drain = [&] {
    for (std::size_t index = 0; (index = next++) < count;) {
      try {
        work(index);
      } catch (...) {
        errors[index] = std::current_exception();
        next = count;
      }
    }
  };
  {
    std::vector<std::jthread> others;
    while (others.size() + 1 < std::min(threads, count)) {
      try {
        others.emplace_back(drain);
      } catch (const std::system_error&) {
        break;  // fewer threads give the same results
      }
    }
    drain();
  }
  for (const std::exception_ptr& error : errors) {
    if (error) {
      std::rethrow_exception(error);
    }
  }
}

Report blank_report(const Experiment& experiment, const WorkloadSource& source) {
  const Settings& settings = experiment.settings;
  Report report{.title = source.description, .seeds = experiment.seeds};
  report.settings = {{"processor", kProcessorNames.at(static_cast<int>(settings.processor))},
                     {"quantum", format_duration(settings.quantum)},
                     {"cpus", std::to_string(settings.cpus)},
                     {"duration", format_duration(settings.duration)},
                     {"profiling", kProfilingNames.at(static_cast<int>(settings.profiling))}};
  if (!settings.guard) {
    report.settings.emplace_back("guard", "off");
  }
  return report;
}

}  // namespace

std::vector<Report> conduct(const Experiment& experiment, std::span<const WorkloadSource> sources) {
  const std::size_t seeds = experiment.seeds.size();
  const std::size_t contenders = experiment.parts ? kPartNames.size() : experiment.policies.size();
  std::vector<Contender> runs(sources.size() * contenders * seeds);
  Progress progress(runs.size(), experiment.progress);
  const std::size_t threads =
      experiment.threads > 0 ? experiment.threads : std::thread::hardware_concurrency();

  for_each_index(runs.size(), threads, [&](std::size_t index) {
    Settings settings = experiment.settings;
    if (const std::size_t contender = index / seeds % contenders; experiment.parts) {
      settings.last_part = static_cast<Part>(contender);
    } else {
      settings.policy = experiment.policies[contender];
    }
    if (index % seeds != 0) {
      settings.excerpt.reset();
    }
    const WorkloadSource& source = sources[index / seeds / contenders];
    runs[index] = simulate(source.make(experiment.seeds[index % seeds]), settings);
    progress.advance();
  });

  std::vector<Report> reports;
  auto run = runs.begin();
  for (const WorkloadSource& source : sources) {
    Report& report = reports.emplace_back(blank_report(experiment, source));
    while (report.contenders.size() < contenders) {
      Contender& contender = report.contenders.emplace_back(std::move(*run++));
      while (contender.runs.size() < seeds) {
        contender.runs.push_back(run++->runs.front());
      }
    }
  }
  return reports;
}

}  // namespace sps::lab
