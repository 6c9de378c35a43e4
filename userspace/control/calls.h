// SPDX-License-Identifier: GPL-2.0
// Requests to the agent, for callers that want no JSON. All throw Error with its refusal.
#pragma once

#include <optional>

#include "control/state.h"
#include "kernel/process.h"
#include "model/terms.h"

namespace sps {

// What a request is about: a cgroup, or a process with all that it has started and will.
struct Target {
  // NOLINTBEGIN(google-explicit-constructor): most are a cgroup's name
  Target(std::string name) : cgroup(std::move(name)) {}
  Target(const char* name) : cgroup(name) {}
  // NOLINTEND(google-explicit-constructor)
  explicit Target(ProcessId program) : process(program) {}

  std::string cgroup;
  bool follow = false;  // the cgroup's processes stay in the group when they leave it
  std::optional<ProcessId> process;
};

AgentState ask_status();
GroupList ask_list();
PodRoom ask_pod_room();
// By the id of the cgroup that was tagged, or by key_of(). Nothing if there is no such group.
std::optional<GroupState> ask_group(std::uint64_t key);

Standing ask_standing(const ProcessId& process);

// Succeeds if the caller may make changes at all.
void ask_permission();

// The reply to "status" or "list" as it came, indented.
std::string ask_as_json(const std::string& command);

GroupState ask_set(const Target& target, const Request& request, Origin origin = Origin::kManual);
inline GroupState ask_set(const Target& target, const Terms& terms,
                          Origin origin = Origin::kManual) {
  return ask_set(target, Request{terms}, origin);
}

// Returns the group's name.
std::string ask_unset(const Target& target);

// Without `from`, there are no jobs, and `next` says where the present is.
JobBatch ask_jobs(std::optional<std::uint64_t> from);

// A `watch` of 0 starts one.
Sighting ask_watch(const Target& target, std::uint64_t watch);
void ask_unwatch(std::uint64_t watch);

}  // namespace sps
