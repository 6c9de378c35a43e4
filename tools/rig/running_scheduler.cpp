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

RunningScheduler::RunningScheduler(const std::vector<std::string>& command, Duration patience)
    : process_(Process::exec(command)), patience_(patience) {
  const bool ours = command.front().ends_with("scx_sps");
  const auto ready = [&] {
    return ours ? agent_answers() : read_file("/sys/kernel/sched_ext/state") == "enabled";
  };
  if (!eventually([&] { return !process_.running() || ready(); }, patience)) {
    fail("no scheduler was loaded in {}: {}", format_duration(patience), process_.err());
  }
  if (!process_.running()) {
    fail("the scheduler's program ended at once, with status {}: {}", process_.wait(),
         process_.err());
  }
}

int RunningScheduler::stop() {
  process_.signal(SIGCONT);
  process_.signal(SIGTERM);
  // Not by eventually(), which gives up after Ctrl-C.
  for (const Duration end = read_clock() + patience_; process_.running() && read_clock() < end;) {
    usleep(10'000);
  }
  process_.signal(SIGKILL);
  return process_.wait();
}

void tag(const std::string& cgroup, const Reservation& reservation) {
  Json request{{"command", "set"}, {"cgroup", cgroup}};
  write_request(request, {{reservation}});
  ask_agent(request);
}

}  // namespace sps::rig
