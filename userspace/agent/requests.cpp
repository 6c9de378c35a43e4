// SPDX-License-Identifier: GPL-2.0
#include "agent/requests.h"

#include <climits>

#include "agent/agent.h"
#include "agent/containers.h"
#include "agent/survey.h"
#include "control/log.h"
#include "control/no_ceiling.h"
#include "control/wire.h"

namespace sps {
namespace {

// Says that it is the request that is wrong, if `read` finds it so.
template <typename Read>
auto from_request(Read read) {
  try {
    return read();
  } catch (const Error& error) {
    fail("bad request: {}", error.what());
  }
}

std::optional<std::uint64_t> number_in(const Json& request, const char* key) {
  if (!request.contains(key)) {
    return std::nullopt;
  }
  return from_request([&] { return integer_field(request, key); });
}

Cgroup cgroup_in(const Json& request, const Peer& peer) {
  const std::string name = from_request([&] { return string_field(request, "cgroup"); });
  const auto id = number_in(request, "cgroup_id");
  if (!peer.is_root()) {
    return Cgroup::find_in_tree(name, id);
  }
  return id ? Cgroup::find(*id, name) : Cgroup::find(name);
}

ProcessId process_in(const Json& request) {
  const auto pid = std::min<std::uint64_t>(number_in(request, "pid").value_or(0), INT_MAX);
  const ProcessId process = ProcessId::require(static_cast<pid_t>(pid));
  if (number_in(request, "start").value_or(process.start) != process.start) {
    fail("process {} has ended, or is in another PID namespace than the agent: name its cgroup",
         pid);
  }
  return process;
}

// A process that is in a group stands for that group, unless that is more than its program.
Subject program_in(Agent& agent, const Json& request, const Peer& peer) {
  const ProcessId process = process_in(request);
  const pid_t pid = process.pid;
  if (!peer.is_root() && !process.belongs_to(peer.user)) {
    fail("process {} does not belong to user {}, so this needs root: name one of your own", pid,
         peer.user);
  }
  agent.registry.prune();
  if (const Group* group = agent.registry.group_of(process);
      group != nullptr && !group->is_found()) {
    if (!group->subject.follows()) {
      fail("process {} is served by the tag of {}: name that cgroup", pid, group->subject.name());
    }
    return group->subject;
  }
  std::vector<ProcessId> family = process.family();
  std::erase_if(family, [&](const ProcessId& other) {
    return (!peer.is_root() && !other.belongs_to(peer.user)) ||
           std::ranges::any_of(agent.registry.groups(), [&](const auto& entry) {
             return !entry.second.is_found() && entry.second.subject.strays().contains(other);
           });
  });
  return {key_of(process), family};
}

Subject subject_in(Agent& agent, const Json& request, const Peer& peer) {
  if (request.contains("pid") && request.contains("cgroup")) {
    fail("bad request: it names both a cgroup and a pid");
  }
  return request.contains("pid")
             ? program_in(agent, request, peer)
             : Subject(cgroup_in(request, peer),
                       from_request([&] { return flag_field(request, "follow"); }));
}

Json status(Agent& agent, const Json& /*request*/, const Peer& /*peer*/) {
  return survey_agent(agent);
}

Json list(Agent& agent, const Json& request, const Peer& /*peer*/) {
  if (const auto key = number_in(request, "cgroup_id")) {
    GroupList one;
    agent.registry.track_programs();
    if (const Group* group = agent.registry.find(*key)) {
      one.groups.push_back(survey_group(agent, *group));
    }
    return one;
  }
  return survey_groups(agent);
}

Json standing(Agent& agent, const Json& request, const Peer& /*peer*/) {
  const ProcessId process = process_in(request);
  agent.registry.prune();
  Standing standing{.obstacle = agent.finder.obstacle(process)};
  if (const Group* group = agent.registry.group_of(process)) {
    standing.groups.push_back(survey_group(agent, *group));
  }
  const Cgroup cgroup = Cgroup::of_process(process.pid);
  for (const Cgroup& above : cgroup.lineage()) {
    if (const auto refusal = agent.rules.refused().find(above.id());
        refusal != agent.rules.refused().end()) {
      standing.obstacle = refusal->second.note;
    }
  }
  return standing;
}

Json pod_room(Agent& agent, const Json& /*request*/, const Peer& /*peer*/) {
  return find_pod_room(agent.registry, agent.options.containers, agent.scheduler.online());
}

Json jobs(Agent& agent, const Json& request, const Peer& /*peer*/) {
  return agent.journal.read(number_in(request, "from"));
}

Json permission(Agent& /*agent*/, const Json& /*request*/, const Peer& /*peer*/) {
  return Json::object();
}

Json set(Agent& agent, const Json& request, const Peer& peer) {
  const Request loops = from_request([&] { return read_request(request); });
  const Origin origin = from_request([&] { return read_origin(request); });
  if (origin != Origin::kContainer &&
      std::ranges::any_of(loops, [](const Terms& terms) { return !terms.service.pod.empty(); })) {
    fail("bad request: a pod needs the origin container");
  }
  if (origin == Origin::kRule) {
    fail("bad request: only the configuration file has rules");
  }
  if (origin == Origin::kUser) {
    fail("bad request: the socket's credentials say who is a user, so leave the origin out");
  }
  if (origin != Origin::kManual && !peer.is_root()) {
    fail("tagging a {} needs root: run its runtime as root", name_of(origin));
  }
  const Group& group =
      origin == Origin::kContainer
          ? tag_container(agent.registry, agent.options.containers, cgroup_in(request, peer), loops)
      : peer.is_root() ? agent.registry.set(subject_in(agent, request, peer), loops, origin)
                       : agent.accounts.set(subject_in(agent, request, peer), loops, peer);
  log("{}", describe(group));
  agent.steering.update();
  return survey_group(agent, group);
}

Json unset(Agent& agent, const Json& request, const Peer& peer) {
  const Subject subject = subject_in(agent, request, peer);
  if (peer.is_root()) {
    agent.registry.unset(subject);
  } else {
    agent.accounts.unset(subject, peer.user);
  }
  for (const ProcessId& process : subject.strays()) {
    agent.finder.spare(process);
  }
  log("{} is no longer tagged", subject.name());
  Json reply{{"cgroup", subject.cgroup().name()}};
  if (!subject.is_cgroup()) {
    reply["pid"] = subject.pid();
  }
  return reply;
}

Json watch(Agent& agent, const Json& request, const Peer& peer) {
  if (const auto number = number_in(request, "watch")) {
    agent.watcher.check_owner(*number, peer.user);
    return agent.watcher.collect(*number);
  }
  const Subject subject = subject_in(agent, request, peer);
  if (!peer.is_root()) {
    Accounts::check_owner(subject, peer.user);
  }
  if (subject.is_cgroup() && subject.cgroup().name() == "/") {
    fail("the root cgroup holds every task: name the program's own cgroup, or its pid");
  }
  agent.registry.prune();
  if (const Group* group = agent.registry.find(subject.key());
      group != nullptr && group->is_found()) {
    agent.registry.dismiss(subject.key());
  }
  for (const auto& [key, group] : agent.registry.groups()) {
    if (key == subject.key() || group.subject.covers(subject.cgroup())) {
      fail("{} is tagged already: see how it fares with `spsctl top`, or unset it first",
           group.subject.name());
    }
  }
  return agent.watcher.collect(agent.watcher.start(subject, peer.user));
}

Json unwatch(Agent& agent, const Json& request, const Peer& peer) {
  const std::uint64_t number = from_request([&] { return integer_field(request, "watch"); });
  agent.watcher.check_owner(number, peer.user);
  agent.watcher.stop(number);
  return Json::object();
}

struct Command {
  std::string_view name;
  bool needs_ceiling;  // or root. Anyone may give back what is theirs
  Json (*run)(Agent&, const Json&, const Peer&);
};

constexpr auto kCommands = std::to_array<Command>({
    {"status", false, status},
    {"pod_room", false, pod_room},
    {"list", false, list},
    {"standing", false, standing},
    {"jobs", false, jobs},
    {"permission", true, permission},
    {"set", true, set},
    {"unset", false, unset},
    {"watch", true, watch},
    {"unwatch", false, unwatch},
});

}  // namespace

std::string answer(Agent& agent, std::string_view text, const Peer& peer) {
  const Json request = from_request([&] { return parse_object(text); });
  const std::string name = from_request([&] { return string_field(request, "command"); });
  const auto* command = std::ranges::find(kCommands, name, &Command::name);
  if (command == kCommands.end()) {
    fail("this agent ({}) has no command '{}': restart it if you have upgraded", SPS_VERSION, name);
  }
  try {
    if (command->needs_ceiling && !peer.is_root()) {
      agent.accounts.check_allowed(peer);
    }
  } catch (const NoCeiling& refusal) {
    return dump({{"error", refusal.what()}, {"no_ceiling", true}});
  }
  agent.collect_events();
  return dump(command->run(agent, request, peer));
}

}  // namespace sps
