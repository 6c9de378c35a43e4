// SPDX-License-Identifier: GPL-2.0
#include "kernel/fixture.h"

#include <fcntl.h>
#include <syslog.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <numeric>

#include "control/client.h"
#include "kernel/files.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

// What the kernel says under any scheduler.
constexpr std::array kExpectedNotices{
    // The host may hold up a virtual CPU at any moment.
    "hrtimer: interrupt took", "clocksource", "DL replenish lagged",
    // 6.12 has no way to tell it that we do.
    "does not implement cgroup cpu.idle",
    // Hotplug unpins tasks.
    "no longer affine", "select_fallback_rq:",
    // An interrupt was sent to a CPU just as it went offline.
    "APIC: Stale IRR",
    // A throttled SCHED_DEADLINE task leaves an offline CPU, and its pressure count stays behind.
    "psi: task underflow",
    // Any change to schedutil says so, with the guest's driver.
    "Fast frequency switching not enabled",
    // bpftool looks for the trace under debugfs first.
    "Automounting of tracing to debugfs",
    // The log's rate limit on reports of crashed programs. stress-ng's threads do crash.
    "show_signal:"};

// The kernel logs only the end of an unloading, which can take seconds on a busy machine.
constexpr const char* kUnloadingMark = "the test stops the agent";

// Some 6.12 releases stop EEVDF's deadline server on a CPU that goes offline, though it is not
// running, and warn of that in two ways.
std::string without_idle_server_warnings(std::string log) {
  for (std::size_t start = 0;
       (start = log.find("------------[ cut", start)) != std::string::npos;) {
    const std::size_t end = log.find('\n', log.find("end trace", start));
    const std::string warning = log.substr(start, end == std::string::npos ? end : end + 1 - start);
    if (warning.find("dl_server_stop") != std::string::npos &&
        warning.find("sched_cpu_dying") != std::string::npos) {
      log.erase(start, warning.size());
    } else {
      start += warning.size();
    }
  }
  return log;
}

// The kernel's warnings and errors since `log` was last read.
std::string complaints_in(const Fd& log) {
  std::string complaints;
  // While it unloads any scheduler, the kernel may let a CPU idle with ksoftirqd waiting.
  std::map<Duration, std::string> idled;
  Duration unloading = Duration::max();
  std::array<char, 8192> buffer;
  for (ssize_t size = 0; (size = read(log.get(), buffer.data(), buffer.size())) > 0;) {
    // "PRIORITY,NUMBER,MICROSECONDS,FLAGS;TEXT"
    const std::string record(buffer.data(), size);
    const Duration time =
        1us * std::stol(record.substr(record.find(',', record.find(',') + 1) + 1));
    const std::string text = record.substr(record.find(';') + 1);
    const auto mentions = [&](const char* words) { return text.find(words) != std::string::npos; };
    if (mentions("NOHZ tick-stop error")) {
      idled[time] = text;
    } else if (mentions(kUnloadingMark)) {
      unloading = time;
    } else if (mentions("\" disabled (unregistered")) {
      idled.erase(idled.lower_bound(std::min(time - 1s, unloading)), idled.end());
      unloading = Duration::max();
    } else if (std::stoi(record) <= LOG_WARNING &&
               std::ranges::none_of(kExpectedNotices, mentions)) {
      complaints += text;
    }
  }
  for (const auto& [time, text] : idled) {
    complaints += text;
  }
  return without_idle_server_warnings(complaints);
}

// On PREEMPT_RT a thread runs each CPU's timers. Under any scheduler, a task that sleeps there
// never wakes while a SCHED_FIFO spinner outranks that thread.
void raise_timer_threads() {
  for (const auto& process : std::filesystem::directory_iterator("/proc")) {
    if (read_file(process.path() / "comm").value_or("").starts_with("ktimers/")) {
      set_policy(std::stoi(process.path().filename()), SCHED_FIFO, 50);
    }
  }
}

// If the agent still runs, it must unload the scheduler and exit without an error.
void stop(std::unique_ptr<RunningScheduler>& agent) {
  if (agent && agent->process().running()) {
    std::ofstream("/dev/kmsg") << "<" << LOG_DEBUG << ">" << kUnloadingMark << '\n';
    EXPECT_EQ(agent->stop(), 0) << agent->process().err();
    EXPECT_FALSE(loaded_scheduler());
  }
  agent.reset();
}

// Between two tests.
class SpareAgent : public testing::Environment {
 public:
  void TearDown() override { stop(agent); }

  std::unique_ptr<RunningScheduler> agent;
};

SpareAgent& spare = *static_cast<SpareAgent*>(testing::AddGlobalTestEnvironment(new SpareAgent));

}  // namespace

GroupState state_of(const std::string& cgroup) {
  const GroupList list = ask_list();
  const auto found = std::ranges::find(list.groups, cgroup, &GroupState::cgroup);
  return found == list.groups.end() ? GroupState() : *found;
}

double status_value(const std::string& pointer) {
  return ask_agent({{"command", "status"}}).at(Json::json_pointer(pointer));
}

std::vector<double> live_table() { return ask_agent({{"command", "status"}})["cpus"][0]["table"]; }

testing::AssertionResult refused(const Outcome& outcome, const std::string& cause) {
  return testing::AssertionResult(outcome.status != 0 &&
                                  outcome.err.find(cause) != std::string::npos)
         << "status " << outcome.status << ", and on stderr: " << outcome.err;
}

std::vector<double> usage_of(const std::vector<std::string>& cgroups, Duration duration) {
  const auto used = [](const std::string& name) {
    const std::string stat = read_file("/sys/fs/cgroup/" + name + "/cpu.stat").value_or("");
    return 1us * std::stol(stat.substr(std::strlen("usage_usec")));
  };
  const Referee referee;
  std::vector<Duration> before(cgroups.size());
  std::ranges::transform(cgroups, before.begin(), used);
  const Duration start = read_clock();
  sleep_for(duration);
  const Duration elapsed = read_clock() - start;
  std::vector<double> shares(cgroups.size());
  std::ranges::transform(cgroups, before, shares.begin(), [&](const auto& name, Duration old) {
    return ratio(used(name) - old, elapsed);
  });
  return shares;
}

Duration shortest_period() { return is_preempt_rt() ? 2ms : kMinPeriod; }

bool all_ran_since(std::span<const Canary> canaries, Duration start) {
  return std::ranges::all_of(canaries, [&](const Canary& each) { return each.seen() > start; });
}

bool all_run(std::span<const Canary> canaries) {
  return eventually([&, start = read_clock()] { return all_ran_since(canaries, start); });
}

unsigned seed() {
  const char* text = std::getenv("SEED");
  return text != nullptr ? std::stoi(text) : 1;
}

void KernelTest::SetUp() {
  ASSERT_NE(std::getenv("SPS_GUEST"), nullptr)
      << "kernel tests load schedulers, so they run only in the guest: use `make test`";
  // A counted guest's clock races ahead while it waits for the host's files, so read them now.
  static const Outcome read_ahead = shell(
      "set -- $(command -v scx_sps spsctl sps-bench hackbench stress-ng) /proc/$PPID/exe; "
      "cat \"$@\" $(ldd \"$@\" | grep -o '/[^ ]*\\.so[^ ]*') >/dev/null");
  ASSERT_EQ(read_ahead.status, 0) << read_ahead.err;
  kernel_log_ = Fd(open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  ASSERT_TRUE(kernel_log_);
  lseek(kernel_log_.get(), 0, SEEK_END);
  stop(spare.agent);
  if (is_preempt_rt()) {
    raise_timer_threads();
  }
}

void KernelTest::stop_loads() {
  for (const Process& process : processes_) {
    process.signal(SIGKILL);
  }
  processes_.clear();
  while (!cgroups_.empty()) {
    cgroups_.pop_back();
  }
  controllers_.clear();
  if (agent_) {
    EXPECT_THAT(agent().err(), testing::Not(HasSubstr("ejected")));
    EXPECT_TRUE(agent().running() && read_file("/sys/kernel/sched_ext/state") == "enabled")
        << agent().err();
  }
}

void KernelTest::TearDown() {
  stop_loads();
  stop_agent();
  EXPECT_EQ(complaints_in(kernel_log_), "");
}

void LoadedTest::SetUp() {
  agent_ = std::move(spare.agent);
  ASSERT_NO_FATAL_FAILURE(KernelTest::SetUp());
  if (!agent_) {
    start_agent();
  }
  default_agent_ = agent().pid();
}

void LoadedTest::TearDown() {
  stop_loads();
  if (agent_ && agent().pid() == default_agent_ && !HasFailure()) {
    agent().signal(SIGCONT);
    EXPECT_TRUE(eventually([] { return ask_list().groups.empty(); }));
    spare.agent = std::move(agent_);
  }
  KernelTest::TearDown();
}

void KernelTest::start_agent(std::vector<std::string> options) {
  stop_agent();
  options.insert(options.begin(), "scx_sps");
  agent_ = std::make_unique<RunningScheduler>(options);
}

void KernelTest::stop_agent() { stop(agent_); }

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

std::vector<Process*> KernelTest::start_hogs(int count) {
  std::vector<Process*> hogs(count);
  std::ranges::generate(hogs, [&] { return &spawn(spin); });
  return hogs;
}

std::vector<Process*> KernelTest::start_hogs(const ScratchCgroup& cgroup, int count) {
  std::vector<Process*> hogs = start_hogs(count);
  for (const Process* hog : hogs) {
    cgroup.add(hog->pid());
  }
  return hogs;
}

void KernelTest::start_flood() {
  for (int task = 0; task < 8; ++task) {
    spawn([] {
      for (;; sleep_for(1ms)) {
        burn(500us);
      }
    });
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

double KernelTest::share_of(const std::vector<Process*>& processes, Duration duration) {
  const std::vector<double> shares = shares_of(processes, duration);
  return std::accumulate(shares.begin(), shares.end(), 0.0);
}

}  // namespace sps::test
