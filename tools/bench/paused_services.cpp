// SPDX-License-Identifier: GPL-2.0
#include "bench/paused_services.h"

#include <unistd.h>

#include <cstdio>

#include "kernel/sched_ext.h"
#include "model/error.h"
#include "model/text.h"
#include "rig/process.h"
#include "rig/work.h"

namespace sps::bench {
namespace {

using namespace std::chrono_literals;

// A service counts as started or stopped a little before its scheduler is.
constexpr Duration kSettlingTime = 10s;

// This neither throws nor heeds Ctrl-C, as it is part of cleaning up.
bool settles_on(const std::optional<std::string>& scheduler) {
  for (const Duration end = read_clock() + kSettlingTime; loaded_scheduler() != scheduler;) {
    if (read_clock() > end) {
      return false;
    }
    usleep(50'000);
  }
  return true;
}

}  // namespace

PausedServices::PausedServices() : scheduler_(loaded_scheduler()) {
  try {
    for (const char* service : {"scx_sps", "scx", "scx_loader"}) {
      // In a chroot it succeeds for any name, and prints no state.
      if (const rig::Outcome state = rig::run({"systemctl", "is-active", service});
          state.status == 0 && !state.out.empty()) {
        stop(service);
      }
    }
  } catch (const std::exception&) {
    resume();
    throw;
  }
  if (!stopped_.empty()) {
    settles_on(std::nullopt);
  }
}

void PausedServices::stop(const std::string& service) {
  fmt::print(stderr, "Stopping the service {} until the end.\n", service);
  stopped_.push_back(service);
  if (const rig::Outcome outcome = rig::run({"systemctl", "stop", service}); outcome.status != 0) {
    fail("cannot stop the service {}: {}", service, trim(outcome.err));
  }
}

// With fprintf, which does not throw if the terminal has gone.
bool PausedServices::resume() noexcept {
  const std::vector<std::string> services = std::exchange(stopped_, {});
  bool all = true;
  for (const std::string& service : services) {
    try {
      if (const rig::Outcome outcome = rig::run({"systemctl", "start", service});
          outcome.status != 0) {
        fail("{}", trim(outcome.err));
      }
      std::fprintf(stderr, "Started the service %s again.\n", service.c_str());
    } catch (const std::exception& error) {
      std::fprintf(stderr, "warning: cannot start the service %s again: %s\n", service.c_str(),
                   error.what());
      all = false;
    }
  }
  // scx_loader forgets what it was told over D-Bus.
  if (all && !services.empty() && scheduler_ && !settles_on(scheduler_)) {
    std::fprintf(stderr, "warning: the scheduler %s has not come back: choose it again\n",
                 scheduler_->c_str());
  }
  return all;
}

}  // namespace sps::bench
