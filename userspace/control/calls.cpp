// SPDX-License-Identifier: GPL-2.0
#include "control/calls.h"

#include "control/client.h"
#include "control/wire.h"
#include "kernel/cgroup.h"

namespace sps {
namespace {

// The agent may be in another cgroup namespace, where the name means something else.
Json request_about(const std::string& cgroup, const char* command) {
  Json request{{"command", command}, {"cgroup", cgroup}};
  try {
    const std::uint64_t id = Cgroup::find(cgroup).id();
    request["cgroup_id"] = id;
  } catch (const Error&) {
    // It may be a name that only the agent knows, from its list. If not, the agent says so.
  }
  return request;
}

}  // namespace

AgentState ask_status() { return ask_agent({{"command", "status"}}); }

GroupList ask_list() { return ask_agent({{"command", "list"}}); }

PodRoom ask_pod_room() { return ask_agent({{"command", "pod_room"}}); }

std::optional<GroupState> ask_group(std::uint64_t cgroup_id) {
  const GroupList list = ask_agent({{"command", "list"}, {"cgroup_id", cgroup_id}});
  const auto found = std::ranges::find(list.groups, cgroup_id, &GroupState::cgroup_id);
  return found == list.groups.end() ? std::nullopt : std::optional(*found);
}

void ask_permission() { ask_agent({{"command", "permission"}}); }

std::string ask_as_json(const std::string& command) {
  return dump(ask_agent({{"command", command}}), 2);
}

GroupState ask_set(const std::string& cgroup, const Terms& terms, Origin origin) {
  Json request = request_about(cgroup, "set");
  request["origin"] = name_of(origin);
  write_terms(request, terms);
  return ask_agent(request);
}

std::string ask_unset(const std::string& cgroup) {
  return string_field(ask_agent(request_about(cgroup, "unset")), "cgroup");
}

JobBatch ask_jobs(std::optional<std::uint64_t> from) {
  Json request{{"command", "jobs"}};
  if (from) {
    request["from"] = *from;
  }
  return ask_agent(request);
}

Sighting ask_watch(const std::string& cgroup, std::uint64_t watch) {
  return ask_agent(watch == 0 ? request_about(cgroup, "watch")
                              : Json{{"command", "watch"}, {"watch", watch}});
}

void ask_unwatch(std::uint64_t watch) { ask_agent({{"command", "unwatch"}, {"watch", watch}}); }

}  // namespace sps
