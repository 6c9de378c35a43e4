// SPDX-License-Identifier: GPL-2.0
#include <sys/resource.h>

#include <csignal>
#include <sstream>

#include "agent/agent.h"
#include "agent/claim.h"
#include "agent/requests.h"
#include "agent/stats.h"
#include "control/log.h"
#include "control/socket.h"
#include "kernel/event_loop.h"
#include "kernel/topology.h"

namespace sps {
namespace {

// The exit status after sysrq-S and the like, which a service manager should not undo.
constexpr int kEjectedOnPurpose = 3;

void print_ejection(const Ejection& ejection) {
  std::istringstream dump(ejection.dump);
  for (std::string line; std::getline(dump, line);) {
    std::fprintf(stderr, "%s\n", printable(line).c_str());
  }
  log("the kernel ejected the scheduler: {}{}{}", ejection.reason,
      ejection.message.empty() ? "" : ": ", ejection.message);
}

// Our work grows with the CPUs, and a fair share among their hogs does not. But on the only CPU,
// loading would hold up the very programs that wait for it.
void raise_priority() {
  if (online_cpus().size() > 1) {
    setpriority(PRIO_PROCESS, 0, PRIO_MIN);
  }
}

int serve(const Flags& flags) {
  Options options(flags);
  const Fd claim = claim_machine();
  const Fd signals = catch_signals({SIGINT, SIGTERM, SIGHUP});
  std::signal(SIGPIPE, SIG_IGN);
  raise_priority();

  // The socket outlasts each load of the scheduler, so clients only wait while the next is made.
  EventLoop loop;
  auto agent = std::make_unique<Agent>(loop, options, nullptr);
  const Server server(loop, kSocketPath, [&](std::string_view request, const Peer& peer) {
    return answer(*agent, request, peer);
  });
  while (agent->run(flags, signals.get()) != Agent::End::kStopped) {
    if (const std::optional<Ejection> ejection = agent->scheduler.ejection()) {
      print_ejection(*ejection);
      if (!ejection->restart) {
        return ejection->error ? 1 : kEjectedOnPurpose;
      }
    }
    options = agent->options;
    std::unique_ptr<Scheduler> successor = std::move(agent->successor);
    agent.reset();
    agent = std::make_unique<Agent>(loop, options, std::move(successor));
  }
  agent.reset();
  log("unloaded; tags are kept for the next start");
  return 0;
}

void check_config(const Flags& flags) {
  const Options options(flags);
  if (!options.unknown_names.empty()) {
    throw Error(options.unknown_names.front());
  }
  fmt::print("{}\n", printable(describe_config(options.files, options.rules.size())));
}

int run(const Flags& flags) {
  switch (flags.mode) {
    case Flags::Mode::kServe:
      return serve(flags);
    case Flags::Mode::kCheckConfig:
      check_config(flags);
      break;
    case Flags::Mode::kMonitor:
      monitor(flags.stats_interval.value_or(std::chrono::seconds(1)));
      break;
    case Flags::Mode::kHelpStats:
      fmt::print("{}", stats_help());
      break;
  }
  return 0;
}

}  // namespace
}  // namespace sps

int main(int argc, char** argv) {
  try {
    const auto parsed = sps::parse_flags(argc, argv);
    const auto* flags = std::get_if<sps::Flags>(&parsed);
    return flags != nullptr ? sps::run(*flags) : std::get<int>(parsed);
  } catch (const std::exception& error) {
    sps::log("error: {}", error.what());
    return 1;
  }
}
