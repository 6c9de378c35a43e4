// SPDX-License-Identifier: GPL-2.0
#include "rig/running_scheduler.h"

#include <csignal>

#include "control/client.h"
#include "kernel/files.h"
#include "rig/work.h"

namespace sps::rig {
namespace {

bool agent_answers() {
  try {
    ask_agent({{"command", "status"}});
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

RunningScheduler::RunningScheduler(const std::vector<std::string>& command)
    : process_(Process::exec(command)) {
  const bool ours = command.front().ends_with("scx_sps");
  const auto ready = [&] {
    return ours ? agent_answers() : read_file("/sys/kernel/sched_ext/state") == "enabled";
  };
  // Patient, since a counted guest's clock races ahead while a program is read from the host.
  if (!eventually([&] { return !process_.running() || ready(); }, std::chrono::hours(1)) ||
      !process_.running()) {
    fail("{} did not start: {}", command.front(), process_.err());
  }
}

int RunningScheduler::stop() {
  process_.signal(SIGCONT);
  process_.signal(SIGTERM);
  return process_.wait();
}

void tag(const std::string& cgroup, const Reservation& reservation) {
  Json request{{"command", "set"}, {"cgroup", cgroup}};
  write_request(request, {{reservation}});
  ask_agent(request);
}

}  // namespace sps::rig
