// SPDX-License-Identifier: GPL-2.0
#include "agent/claim.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <thread>

#include "control/log.h"
#include "control/socket.h"
#include "kernel/checks.h"
#include "kernel/sched_ext.h"
#include "model/error.h"

namespace sps {
namespace {

Fd take_lock() {
  if (mkdir(kRunDirectory, 0755) == 0) {
    chmod(kRunDirectory, 0755);  // whatever the umask
  }
  // Only root may open it, so that no other user can hold it.
  const std::string path = fmt::format("{}/lock", kRunDirectory);
  Fd lock(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (!lock) {
    fail_errno("cannot create {}", path);
  }
  if (flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
    fail("another scx_sps agent is already running: use it through spsctl, or stop it first");
  }
  return lock;
}

}  // namespace

Fd claim_machine() {
  using namespace std::chrono_literals;

  const std::vector<Finding> findings = check_machine();
  for (const Finding& finding : findings) {
    if (finding.verdict == Finding::Verdict::kFailure) {
      throw Error(finding.text);
    }
  }
  if (geteuid() != 0) {
    fail("loading a scheduler needs root: run it with sudo");
  }
  Fd lock = take_lock();
  // The kernel takes a moment to unload the scheduler of an agent that was killed.
  for (auto waited = 0ms; waited < 5s && loaded_scheduler() == kSchedulerName; waited += 20ms) {
    std::this_thread::sleep_for(20ms);
  }
  if (const auto name = loaded_scheduler()) {
    fail_for_scheduler(*name);
  }
  for (const Finding& finding : findings) {
    if (finding.verdict == Finding::Verdict::kWarning) {
      log("warning: {}", finding.text);
    }
  }
  return lock;
}

}  // namespace sps
