// SPDX-License-Identifier: GPL-2.0
// The ways of scheduling a workload that are compared.
#pragma once

#include <list>
#include <optional>
#include <span>
#include <string_view>

#include "rig/running_scheduler.h"
#include "rig/scratch_cgroup.h"

namespace sps::rig {

enum class Method {
  kFloor,
  kEevdf,
  kWeight,
  kFifo,
  kDeadline,
  kGrub,
  kScxSimple,
  kCommand,
  kNoTag,
  kTag,
  kRun
};

struct Contender {
  std::string_view name;  // for kTag the policy, and for kCommand a line for the shell
  Method method;

  [[nodiscard]] bool is_ours() const { return method >= Method::kNoTag; }
};

std::span<const Contender> contenders();

// Throws Error for an unknown name.
const Contender& find_contender(std::string_view name);

// Loads the contender's scheduler, if it has one.
std::optional<RunningScheduler> load_scheduler(const Contender& contender);

// Gives SRT programs what a method has to give, for as long as it lives.
class Favours {
 public:
  explicit Favours(Method method);

  // For the process `pid`, before it starts its threads. Throws Error.
  void grant(pid_t pid, const Reservation& reservation);

 private:
  Method method_;
  std::optional<RootController> cpu_controller_;
  std::list<ScratchCgroup> cgroups_;
};

}  // namespace sps::rig
