// SPDX-License-Identifier: GPL-2.0
#include "agent/agent.h"

#include "agent/log.h"
#include "agent/requests.h"
#include "control/server.h"
#include "control/socket.h"

namespace sps {
namespace {

constexpr Duration kTick = std::chrono::milliseconds(100);

}  // namespace

Agent::Agent(const Options& chosen)
    : options(chosen),
      scheduler(options.scheduler),
      learner(scheduler, options.scheduler.policy),
      registry(scheduler, learner, options.cap),
      steward(scheduler, registry) {}

std::optional<Ejection> Agent::run(int signals) {
  EventLoop loop;
  bool stopped = false;
  loop.watch(signals, [&] { stopped = next_signal(signals) != 0; });
  loop.watch(scheduler.event_fd(), [&] { catch_up(); });
  Ticker ticker(loop, kTick, [&] { catch_up(); });
  const Server server(loop, kSocketPath, [&](std::string_view request, uid_t user) {
    return answer(*this, request, user);
  });

  log("ready: policy {}, quantum {}, CPUs {}, groups {}", name_of(options.scheduler.policy),
      format_duration(options.scheduler.quantum), scheduler.online().size(),
      registry.groups().size());
  while (!stopped && !scheduler.ejection()) {
    ticker.set_running(!registry.groups().empty());
    loop.turn();
  }
  return scheduler.ejection();
}

void Agent::catch_up() {
  scheduler.drain([&](const sps_event& job) { learner.complete(job); });
  learner.update();
  steward.check();
}

}  // namespace sps
