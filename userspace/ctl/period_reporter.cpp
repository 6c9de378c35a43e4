// SPDX-License-Identifier: GPL-2.0
#include "ctl/period_reporter.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "control/calls.h"
#include "ctl/print.h"
#include "model/error.h"

namespace sps {
namespace {

constexpr Duration kReportInterval = std::chrono::milliseconds(400);

// Tells of `group` if there is news since `said`, which it brings up to date.
void report_news(const GroupState& group, std::string& said) {
  const Reservation& terms = group.reservation;
  if (group.period_state == "none" && std::exchange(said, "none") != "none") {
    remark("found no period so far: the program {} until it keeps one",
           group.automatic ? "runs untagged" : "keeps its part of the CPU, in short turns,");
  }
  if (group.period_state != "found") {
    return;
  }
  const std::string finding =
      fmt::format("found a period of {} ({:.1f}Hz){}", format_duration(terms.period),
                  ratio(std::chrono::seconds(1), terms.period),
                  group.threads.empty() ? "" : fmt::format(" in the threads '{}'", group.threads));
  const std::string news = finding + group.state;
  if (std::exchange(said, news) == news) {
    return;
  }
  if (group.state == "ok") {
    remark("{}: reserved {}{}", finding, terms.describe(), group.automatic ? " to begin with" : "");
  } else {
    remark("warning: {}, but: {}", finding, group.note);
  }
}

[[noreturn]] void report_for_ever(std::uint64_t cgroup_id) {
  for (std::string said;;) {
    std::this_thread::sleep_for(kReportInterval);
    try {
      report_news(ask_group(cgroup_id).value_or(GroupState()), said);
    } catch (const std::exception&) {
      continue;  // the agent may be restarting
    }
  }
}

}  // namespace

PeriodReporter::PeriodReporter(std::uint64_t cgroup_id) {
  const pid_t parent = getpid();
  pid_ = fork();
  if (pid_ < 0) {
    fail_errno("cannot start a process");
  }
  if (pid_ == 0) {
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) {
      _exit(1);
    }
    report_for_ever(cgroup_id);
  }
}

PeriodReporter::~PeriodReporter() {
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

}  // namespace sps
