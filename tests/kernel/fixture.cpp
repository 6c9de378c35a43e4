// SPDX-License-Identifier: GPL-2.0
#include "kernel/fixture.h"

#include <fcntl.h>
#include <syslog.h>

#include <csignal>

#include "control/client.h"
#include "kernel/files.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

// The kernel's warnings and errors since `log` was last read.
std::string complaints_in(const Fd& log) {
  std::string complaints;
  std::array<char, 8192> buffer;
  for (ssize_t size = 0; (size = read(log.get(), buffer.data(), buffer.size())) > 0;) {
    const std::string record(buffer.data(), size);
    // These are the emulator's doing: the host may hold up a virtual CPU at any moment.
    const bool emulation = record.find("hrtimer: interrupt took") != std::string::npos ||
                           record.find("clocksource") != std::string::npos;
    if (std::stoi(record) <= LOG_WARNING && !emulation) {
      complaints += record;
    }
  }
  return complaints;
}

}  // namespace

Listed listed(const ScratchCgroup& cgroup) {
  const Json list = ask_agent({{"command", "list"}});
  for (const Json& group : list["groups"]) {
    if (group["cgroup"] == "/" + cgroup.name()) {
      return {.state = group["state"],
              .note = group["note"],
              .cpus = group["cpus"],
              .reservation = read_reservation(group),
              .jobs = group["jobs"],
              .misses = group["misses"],
              .overruns = group["overruns"],
              .used = from_ns(group["used_ns"]),
              .guaranteed = from_ns(group["guaranteed_ns"]),
              .lost = from_ns(group["lost_ns"])};
    }
  }
  return {};
}

double status_value(const std::string& pointer) {
  return ask_agent({{"command", "status"}}).at(Json::json_pointer(pointer));
}

void KernelTest::SetUp() {
  ASSERT_NE(std::getenv("SPS_GUEST"), nullptr)
      << "kernel tests load schedulers, so they run only in the guest: use `make test`";
  kernel_log_ = Fd(open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  ASSERT_TRUE(kernel_log_);
  lseek(kernel_log_.get(), 0, SEEK_END);
}

void KernelTest::TearDown() {
  for (const Process& process : processes_) {
    process.signal(SIGKILL);
  }
  processes_.clear();
  while (!cgroups_.empty()) {
    cgroups_.pop_back();
  }
  controllers_.clear();
  if (agent_) {
    EXPECT_TRUE(agent().running() && read_file("/sys/kernel/sched_ext/state") == "enabled")
        << agent().err();
  }
  stop_agent();
  EXPECT_EQ(complaints_in(kernel_log_), "");
}

void KernelTest::start_agent(std::vector<std::string> options) {
  options.insert(options.begin(), "scx_sps");
  agent_.emplace(options);
}

ScratchCgroup& KernelTest::cgroup(const std::string& name) { return cgroups_.emplace_back(name); }

ScratchCgroup& KernelTest::tagged(const std::string& name, const Reservation& reservation) {
  ScratchCgroup& group = cgroup(name);
  tag(name, reservation);
  return group;
}

Process& KernelTest::spawn(const std::function<void()>& body) {
  return processes_.emplace_back(body);
}

Process& KernelTest::spawn(const ScratchCgroup& cgroup, const std::function<void()>& body) {
  return spawn([&] {
    cgroup.add();
    body();
  });
}

void KernelTest::start_hogs(int count) {
  for (int hog = 0; hog < count; ++hog) {
    spawn(spin);
  }
}

std::vector<double> KernelTest::shares_of(const std::vector<Process*>& processes,
                                          Duration duration) {
  const Referee referee;
  std::vector<Duration> before(processes.size());
  std::ranges::transform(processes, before.begin(), &Process::cpu_time);
  const Duration start = read_clock();
  sleep_for(duration);
  const Duration elapsed = read_clock() - start;
  std::vector<double> shares;
  for (std::size_t i = 0; i < processes.size(); ++i) {
    shares.push_back(ratio(processes[i]->cpu_time() - before[i], elapsed));
  }
  return shares;
}

}  // namespace sps::test
