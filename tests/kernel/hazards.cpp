// SPDX-License-Identifier: GPL-2.0
#include "kernel/hazards.h"

#include <sched.h>
#include <sys/resource.h>

#include <array>
#include <list>
#include <set>

#include "kernel/files.h"
#include "model/error.h"
#include "rig/running_scheduler.h"
#include "rig/work.h"

namespace sps::test {
namespace {

using namespace std::chrono_literals;
using namespace sps::rig;

// Beside other hazards, a CPU may be offline and a tag may not fit. That is part of the load.
template <typename Action>
void attempt(Action action) {
  try {
    action();
  } catch (const Error&) {
    return;
  }
}

// Starts `count` processes that last as long as the caller.
void crowd(int count, const std::function<void(int)>& body) {
  static std::list<Process> children;
  for (int index = 0; index < count; ++index) {
    children.emplace_back([&] { body(index); });
  }
}

void hogs(int count) {
  crowd(count, [](int /*index*/) { spin(); });
}

[[noreturn]] void doze_on(int cpu) {
  attempt([&] { pin(0, {cpu}); });
  for (;; sleep_for(3ms)) {
    burn(100us);
  }
}

[[noreturn]] void keep_running(const std::vector<std::string>& command,
                               const std::set<int>& good = {0}) {
  for (;;) {
    if (const Outcome outcome = run(command); !good.contains(outcome.status)) {
      fail("{} ended with {}: {}", command.front(), outcome.status, outcome.err);
    }
  }
}

void hog_and_pinned_sleeper(const ScratchCgroup& /*home*/) {
  crowd(2, [](int /*index*/) {
    attempt([] { pin(0, {1}); });
    spin();
  });
  doze_on(1);
}

// It rests now and then: on 6.12 nothing else lets tasks that are pinned there run at all.
void fifo_spinner(const ScratchCgroup& /*home*/) {
  hogs(8);
  steal_cpu(2, 1500ms, 100ms);
}

void hackbench(const ScratchCgroup& /*home*/) {
  keep_running({"hackbench", "-g", "2", "-l", "100"});
}

void affinity_churn(const ScratchCgroup& /*home*/) {
  const Process target(spin);
  crowd(6, [&](int index) {
    for (int turn = index;; ++turn) {
      attempt([&] { pin(index % 2 == 0 ? 0 : target.pid(), {turn % 4, turn * 7 / 3 % 4}); });
    }
  });
  pause();
}

void pinned_sleepers(const ScratchCgroup& /*home*/) {
  crowd(8, [](int index) { doze_on(index % 4); });
  pause();
}

void fork_storm(const ScratchCgroup& /*home*/) {
  hogs(6);
  crowd(6, [](int /*index*/) {
    for (;;) {
      Process([] { burn(200us); }).wait();
    }
  });
  pause();
}

void extreme_weights(const ScratchCgroup& /*home*/) {
  crowd(12, [](int index) {
    setpriority(PRIO_PROCESS, 0, index % 3 == 0 ? 19 : -20);
    spin();
  });
  pause();
}

void crowded_tiny_reservation(const ScratchCgroup& home) {
  for (;;) {
    const ScratchCgroup tiny(home.name() + "/tiny");
    attempt([&] { tag(tiny.name(), {100ms, 100ms, 100us}); });
    const Process parent([&] {
      tiny.add();
      hogs(200);
      pause();
    });
    sleep_for(2s);
  }
}

void cgroup_churn(const ScratchCgroup& home) {
  const Process mover([] { doze_on(0); });
  for (int turn = 0;; ++turn) {
    const ScratchCgroup brief(fmt::format("{}/brief{}", home.name(), turn % 3));
    if (turn % 2 == 0) {
      attempt([&] { tag(brief.name(), {10ms, 10ms, 1ms}); });
    }
    brief.add(mover.pid());
    Process([&] { brief.add(); }).wait();
    home.add(mover.pid());
  }
}

void hotplug(const ScratchCgroup& /*home*/) {
  hogs(6);
  set_online(1, false);
  // Beside stress-ng, a CPU may have to stay for the sake of SCHED_DEADLINE tasks.
  for (int turn = 1;; ++turn) {
    sleep_for(100ms);
    attempt([&] { set_online(1 + turn % 3, turn / 3 % 2 == 1); });
  }
}

void stress_ng(const ScratchCgroup& /*home*/) {
  std::vector<std::string> command{"stress-ng", "--timeout", "3s", "--temp-path", "/run"};
  for (const char* stressor :
       {"--affinity", "--clone", "--cyclic", "--futex", "--msg", "--nice", "--pthread", "--resched",
        "--schedpolicy", "--sem", "--switch", "--vfork", "--yield"}) {
    command.insert(command.end(), {stressor, "1"});
  }
  command.insert(command.end(), {"--clone-max", "64", "--pthread-max", "64"});
  // 2 and 3: a stressor lost a race of its own with the timeout, or got no memory or threads.
  keep_running(command, {0, 2, 3});
}

constexpr auto kHazards = std::to_array<Hazard>({
    {"HogAndPinnedSleeper", hog_and_pinned_sleeper},
    {"FifoSpinner", fifo_spinner, true},
    {"Hackbench", hackbench},
    {"AffinityChurn", affinity_churn},
    {"PinnedSleepers", pinned_sleepers},
    {"ForkStorm", fork_storm},
    {"ExtremeWeights", extreme_weights},
    {"CrowdedTinyReservation", crowded_tiny_reservation},
    {"CgroupChurn", cgroup_churn},
    {"Hotplug", hotplug, true},
    {"StressNg", stress_ng, true},
});

}  // namespace

std::span<const Hazard> hazards() { return kHazards; }

void clean_up_after_hazard(const ScratchCgroup& home) {
  const auto empty = [&] {
    home.write("cgroup.kill", "1");
    return read_file(home.path() + "/cgroup.events").value_or("").starts_with("populated 0");
  };
  if (!eventually(empty, 60s)) {
    fail("the tasks of {} did not exit", home.name());
  }
  run({"find", home.path(), "-mindepth", "1", "-type", "d", "-delete"});
  bring_all_online();
}

void set_online(int cpu, bool online) {
  write_file(fmt::format("/sys/devices/system/cpu/cpu{}/online", cpu), online ? "1" : "0");
}

void bring_all_online() {
  for (int cpu = 1; cpu < 4; ++cpu) {
    set_online(cpu, true);
  }
}

void steal_cpu(int cpu, Duration busy, Duration rest) {
  attempt([&] { pin(0, {cpu}); });
  set_policy(0, SCHED_FIFO, 10);
  // By the clock, so that several on one CPU rest together.
  for (Duration start = read_clock() / (busy + rest) * (busy + rest);; start += busy + rest) {
    sleep_until(start);
    while (read_clock() < start + busy) {
      burn(100us);
    }
  }
}

}  // namespace sps::test
