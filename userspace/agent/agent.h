// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <optional>

#include "agent/finder.h"
#include "agent/home_monitor.h"
#include "agent/options.h"
#include "agent/rules.h"
#include "agent/steering.h"
#include "control/server.h"
#include "kernel/clock.h"

namespace sps {

// One load of the scheduler, and all that looks after it.
struct Agent {
  enum class End {
    kStopped,       // by SIGINT or SIGTERM
    kEjected,       // by the kernel
    kReconfigured,  // `options` now need `successor` in the scheduler's place
  };

  // Starts the scheduler, which it loads unless one is `verified` already. Then it takes up the
  // stored tags and applies the rules. Throws Error.
  Agent(EventLoop& events, Options chosen, std::unique_ptr<Scheduler> verified);

  // `signals` delivers SIGINT, SIGTERM, and SIGHUP, which lays `flags` over the file again.
  End run(const Flags& flags, int signals);

  // Takes in the jobs and runs that have ended.
  void collect_events();

  Options options;
  EventLoop& loop;
  std::unique_ptr<Server> metrics;  // first, so that a port in use leaves the machine alone
  std::unique_ptr<Scheduler> owned;
  Scheduler& scheduler;
  std::unique_ptr<Scheduler> successor;
  Duration loaded = read_clock();
  Learner learner;
  Journal journal;
  Watcher watcher;
  Registry registry;
  Accounts accounts;
  HomeMonitor home_monitor;
  Steering steering;
  Rules rules;
  Finder finder;

 private:
  Journal::Listener listener();
  void catch_up();
  std::optional<End> reload(const Flags& flags);
  void move_metrics(const std::optional<Endpoint>& endpoint);
  std::unique_ptr<Server> open_metrics(const std::optional<Endpoint>& endpoint);
};

}  // namespace sps
