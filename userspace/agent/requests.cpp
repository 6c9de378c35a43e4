// SPDX-License-Identifier: GPL-2.0
#include "agent/requests.h"

#include "agent/agent.h"
#include "agent/containers.h"
#include "agent/log.h"
#include "agent/survey.h"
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

Cgroup cgroup_in(const Json& request) {
  const std::string name = from_request([&] { return string_field(request, "cgroup"); });
  const auto id = number_in(request, "cgroup_id");
  return id ? Cgroup::find(*id, name) : Cgroup::find(name);
}

Json status(Agent& agent, const Json& /*request*/) { return survey_agent(agent); }

Json list(Agent& agent, const Json& /*request*/) { return survey_groups(agent); }

Json jobs(Agent& agent, const Json& request) {
  return agent.journal.read(number_in(request, "from"));
}

Json set(Agent& agent, const Json& request) {
  const Terms terms = from_request([&] { return read_terms(request); });
  const Origin origin = from_request([&] { return read_origin(request); });
  if (origin == Origin::kRule) {
    fail("bad request: only the configuration file has rules");
  }
  const Cgroup cgroup = cgroup_in(request);
  const Group& group = origin == Origin::kContainer
                           ? tag_container(agent.registry, agent.options.containers, cgroup, terms)
                           : agent.registry.set(cgroup, terms, origin);
  log("{}", describe(group));
  return survey_group(agent, group);
}

Json unset(Agent& agent, const Json& request) {
  const Cgroup cgroup = cgroup_in(request);
  agent.registry.unset(cgroup);
  log("{} is no longer tagged", cgroup.name());
  return {{"cgroup", cgroup.name()}};
}

Json watch(Agent& agent, const Json& request) {
  if (const auto number = number_in(request, "watch")) {
    return agent.watcher.collect(*number);
  }
  const Cgroup cgroup = cgroup_in(request);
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
  return agent.watcher.collect(agent.watcher.start(cgroup));
}

Json unwatch(Agent& agent, const Json& request) {
  agent.watcher.stop(from_request([&] { return integer_field(request, "watch"); }));
  return Json::object();
}

struct Command {
  std::string_view name;
  bool needs_root;
  Json (*run)(Agent&, const Json&);
};

constexpr auto kCommands = std::to_array<Command>({
    {"status", false, status},
    {"list", false, list},
    {"jobs", false, jobs},
    {"set", true, set},
    {"unset", true, unset},
    {"watch", true, watch},
    {"unwatch", true, unwatch},
});

}  // namespace

std::string answer(Agent& agent, std::string_view text, uid_t user) {
  const Json request = from_request([&] { return parse_object(text); });
  const std::string name = from_request([&] { return string_field(request, "command"); });
  const auto* command = std::ranges::find(kCommands, name, &Command::name);
  if (command == kCommands.end()) {
    fail("this agent ({}) has no command '{}': see docs/control.md", SPS_VERSION, name);
  }
  if (command->needs_root && user != 0) {
    fail("'{}' needs root: run it with sudo", name);
  }
  agent.collect_events();
  return dump(command->run(agent, request));
}

}  // namespace sps
