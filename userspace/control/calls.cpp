// SPDX-License-Identifier: GPL-2.0
#include "control/calls.h"

#include "control/client.h"
#include "control/wire.h"
#include "kernel/cgroup.h"

namespace sps {
namespace {

// The agent may be in another namespace, where the name or the pid means something else.
Json request_about(const Target& target, const char* command) {
  if (target.process) {
    return {{"command", command}, {"pid", target.process->pid}, {"start", target.process->start}};
  }
  Json request{{"command", command}, {"cgroup", target.cgroup}};
  if (target.follow) {
    request["follow"] = true;
  }
  try {
    const std::uint64_t id = Cgroup::find(target.cgroup).id();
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

std::optional<GroupState> ask_group(std::uint64_t key) {
  const GroupList list = ask_agent({{"command", "list"}, {"cgroup_id", key}});
  return list.groups.empty() ? std::nullopt : std::optional(list.groups.front());
}

Standing ask_standing(const ProcessId& process) {
  return ask_agent(request_about(Target(process), "standing"));
}

void ask_permission() { ask_agent({{"command", "permission"}}); }

std::string ask_as_json(const std::string& command) {
  return dump(ask_agent({{"command", command}}), 2);
}

GroupState ask_set(const Target& target, const Request& request, Origin origin) {
  Json json = request_about(target, "set");
  json["origin"] = name_of(origin);
  write_request(json, request);
  return ask_agent(json);
}

std::string ask_unset(const Target& target) {
  return GroupState(ask_agent(request_about(target, "unset"))).name();
}

JobBatch ask_jobs(std::optional<std::uint64_t> from) {
  Json request{{"command", "jobs"}};
  if (from) {
    request["from"] = *from;
  }
  return ask_agent(request);
}

Sighting ask_watch(const Target& target, std::uint64_t watch) {
  return ask_agent(watch == 0 ? request_about(target, "watch")
                              : Json{{"command", "watch"}, {"watch", watch}});
}

void ask_unwatch(std::uint64_t watch) { ask_agent({{"command", "unwatch"}, {"watch", watch}}); }

}  // namespace sps
