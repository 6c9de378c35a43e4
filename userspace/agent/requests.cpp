// SPDX-License-Identifier: GPL-2.0
#include "agent/requests.h"

#include "agent/agent.h"
#include "agent/containers.h"
#include "agent/log.h"
#include "agent/survey.h"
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

Json status(Agent& agent, const Json& /*request*/, const Peer& /*peer*/) {
  return survey_agent(agent);
}

Json list(Agent& agent, const Json& request, const Peer& /*peer*/) {
  if (const auto cgroup_id = number_in(request, "cgroup_id")) {
    const auto& groups = agent.registry.groups();
    GroupList one;
    if (const auto found = groups.find(*cgroup_id); found != groups.end()) {
      one.groups.push_back(survey_group(agent, found->second));
    }
    return one;
  }
  return survey_groups(agent);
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
  const Terms terms = from_request([&] { return read_terms(request); });
  const Origin origin = from_request([&] { return read_origin(request); });
  if (origin != Origin::kContainer && !terms.service.pod.empty()) {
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
  const Cgroup cgroup = cgroup_in(request, peer);
  const Group& group = !peer.is_root() ? agent.accounts.set(cgroup, terms, peer.user)
                       : origin == Origin::kContainer
                           ? tag_container(agent.registry, agent.options.containers, cgroup, terms)
                           : agent.registry.set(cgroup, terms, origin);
  log("{}", describe(group));
  Json reply = survey_group(agent, group);
  agent.auto_periods.follow_registry();
  return reply;
}

Json unset(Agent& agent, const Json& request, const Peer& peer) {
  const Cgroup cgroup = cgroup_in(request, peer);
  if (peer.is_root()) {
    agent.registry.unset(cgroup);
  } else {
    agent.accounts.unset(cgroup, peer.user);
  }
  log("{} is no longer tagged", cgroup.name());
  return {{"cgroup", cgroup.name()}};
}

Json watch(Agent& agent, const Json& request, const Peer& peer) {
  if (const auto number = number_in(request, "watch")) {
    agent.watcher.check_owner(*number, peer.user);
    return agent.watcher.collect(*number);
  }
  const Cgroup cgroup = cgroup_in(request, peer);
  if (!peer.is_root()) {
    Accounts::check_owner(cgroup, peer.user);
  }
  if (cgroup.name() == "/") {
    fail("the root cgroup holds every task: put the program in a cgroup of its own, and name that");
  }
  agent.registry.prune();
  for (const auto& [cgroup_id, group] : agent.registry.groups()) {
    if (cgroup.within(group.cgroup)) {
      fail("{} is tagged already: see how it fares with `spsctl top`, or unset it first",
           group.cgroup.name());
    }
  }
  return agent.watcher.collect(agent.watcher.start(cgroup, peer.user));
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
    fail("this agent ({}) has no command '{}': see docs/control.md", SPS_VERSION, name);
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
