// SPDX-License-Identifier: GPL-2.0
// Requests to the agent, for callers that want no JSON. All throw Error with its refusal.
#pragma once

#include <optional>

#include "control/state.h"
#include "model/terms.h"

namespace sps {

AgentState ask_status();
GroupList ask_list();
PodRoom ask_pod_room();
// Nothing if it is not tagged.
std::optional<GroupState> ask_group(std::uint64_t cgroup_id);

// Succeeds if the caller may make changes at all.
void ask_permission();

// The reply to "status" or "list" as it came, indented.
std::string ask_as_json(const std::string& command);

GroupState ask_set(const std::string& cgroup, const Terms& terms, Origin origin = Origin::kManual);

// Returns the cgroup's name from the root.
std::string ask_unset(const std::string& cgroup);

// Without `from`, there are no jobs, and `next` says where the present is.
JobBatch ask_jobs(std::optional<std::uint64_t> from);

// A `watch` of 0 starts one.
Sighting ask_watch(const std::string& cgroup, std::uint64_t watch);
void ask_unwatch(std::uint64_t watch);

}  // namespace sps
