// SPDX-License-Identifier: GPL-2.0
#include "agent/agent.h"

#include <systemd/sd-daemon.h>

#include <csignal>

#include "agent/metrics.h"
#include "agent/stats.h"
#include "agent/survey.h"
#include "control/log.h"
#include "kernel/window_cost.h"

namespace sps {
namespace {

constexpr Duration kTick = CurveLearner::kInterval;

Scheduler& start(Scheduler& scheduler) {
  scheduler.start();
  set_window_cost(measure_window_cost(scheduler.cores()));
  return scheduler;
}

void warn_of_unknown_names(const Options& options) {
  for (const std::string& complaint : options.unknown_names) {
    log("warning: {}", complaint);
  }
}

}  // namespace

Agent::Agent(EventLoop& events, Options chosen, std::unique_ptr<Scheduler> verified)
    : options(std::move(chosen)),
      loop(events),
      metrics(open_metrics(options.metrics)),
      owned(verified ? std::move(verified) : std::make_unique<Scheduler>(options.scheduler)),
      scheduler(start(*owned)),
      learner(scheduler, options.scheduler.policy),
      journal(listener()),
      watcher(scheduler.loops()),
      registry(scheduler, learner, journal, watcher, options.cap),
      accounts(registry, options.users),
      home_monitor(scheduler, registry),
      steering(registry, accounts, scheduler.min_deadline(), options.scheduler.verbose),
      rules(loop, registry, accounts, options.rules),
      finder(scheduler.loops(), registry, accounts, steering) {
  finder.replace(options.rules);
  warn_of_unknown_names(options);
  steering.update();
}

// A loop that closes with no job to its name calls neither, so they can be made before `steering`.
Journal::Listener Agent::listener() {
  return {[this](Journal::Source source, const Job& job) {
            if (Estimator* estimator = steering.estimator(source.group)) {
              estimator->add_job(source.loop, job);
            }
          },
          [this](Journal::Source source, Duration execution) {
            if (Estimator* estimator = steering.estimator(source.group)) {
              estimator->add_miss(source.loop, execution);
            }
          }};
}

Agent::End Agent::run(const Flags& flags, int signals) {
  std::optional<End> end;
  const auto take_signal = [&] {
    if (const int signal = next_signal(signals)) {
      end = signal == SIGHUP ? reload(flags) : End::kStopped;
    }
  };
  // Attaching succeeds even if the kernel fails to enable the scheduler: it ejects it instead.
  // That may happen at every load, which must not keep the agent from stopping.
  if (scheduler.ejection()) {
    take_signal();
    return end.value_or(End::kEjected);
  }
  loop.watch(signals, take_signal);
  loop.watch(scheduler.event_fd(), [&] { catch_up(); });
  Ticker ticker(loop, kTick, [&] { catch_up(); });

  StatsPrinter stats;
  const auto print_stats = [&] {
    collect_events();
    stats.print(survey_agent(*this));
  };
  Ticker stats_ticker(loop, flags.stats_interval.value_or(kTick), print_stats);
  if (flags.stats_interval) {
    print_stats();
    stats_ticker.set_running(true);
  }

  log("ready: policy {}, quantum {}, CPUs {}, groups {}", name_of(options.scheduler.policy),
      format_duration(options.scheduler.quantum), scheduler.online().size(),
      registry.groups().size());
  sd_notify(0, "READY=1");
  while (!end && !scheduler.ejection()) {
    ticker.set_running(!registry.groups().empty() || !watcher.empty() || !rules.refused().empty() ||
                       finder.has_nominees());
    loop.turn();
    rules.retry();
  }
  loop.forget(signals);
  loop.forget(scheduler.event_fd());
  return end.value_or(End::kEjected);
}

void Agent::collect_events() {
  scheduler.drain({[&](const sps_job_event& event) {
                     learner.complete(event);
                     journal.add(event);
                   },
                   [&](const sps_run_event& event) {
                     if (Estimator* estimator = steering.estimator(event.group)) {
                       const RunState run = run_in(event);
                       estimator->add_run(run, run.name, from_ns(event.total_ns));
                     }
                     watcher.add(event);
                   },
                   [&](const sps_nominee_event& event) { finder.nominate(event.process); }});
}

void Agent::catch_up() {
  collect_events();
  journal.update(read_clock());
  finder.update();
  steering.update();
  learner.update();
  home_monitor.check();
  accounts.check();
  watcher.expire();
}

std::optional<Agent::End> Agent::reload(const Flags& flags) {
  try {
    Options fresh(flags);
    if (!fresh.same_scheduler(options)) {
      log("the policy, quantum or cap has changed: loading the scheduler anew");
      // The old one keeps the promises for as long as the verifier works.
      successor = std::make_unique<Scheduler>(fresh.scheduler);
    }
    move_metrics(fresh.metrics);
    options = std::move(fresh);
  } catch (const Error& error) {
    log("error: {}", error.what());
    successor.reset();
    log("the configuration was not reloaded, and the running one stays in force");
    return std::nullopt;
  }
  if (successor) {
    return End::kReconfigured;
  }
  warn_of_unknown_names(options);
  accounts.replace(options.users);
  rules.replace(options.rules);
  finder.replace(options.rules);
  log("reloaded the configuration: rules {}", options.rules.size());
  return std::nullopt;
}

// The old socket goes first, because the new one may want its port.
void Agent::move_metrics(const std::optional<Endpoint>& endpoint) {
  if (endpoint == options.metrics) {
    return;
  }
  metrics.reset();
  try {
    metrics = open_metrics(endpoint);
  } catch (const Error&) {
    metrics = open_metrics(options.metrics);
    throw;
  }
}

std::unique_ptr<Server> Agent::open_metrics(const std::optional<Endpoint>& endpoint) {
  if (!endpoint) {
    return nullptr;
  }
  auto server = serve_metrics(loop, *endpoint, [this] {
    collect_events();
    return format_metrics(survey_agent(*this), survey_groups(*this));
  });
  log("metrics are at http://{}/metrics", endpoint->describe());
  return server;
}

}  // namespace sps
