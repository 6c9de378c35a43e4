// SPDX-License-Identifier: GPL-2.0
#include "agent/requests.h"

#include "agent/agent.h"
#include "agent/log.h"
#include "control/json.h"
#include "kernel/topology.h"

namespace sps {
namespace {

constexpr std::array<const char*, SPS_NR_LEVELS> kLevelNames{
    "taken", "kthread", "relief", "rt", "overrun", "ts", "idle_allocation", "batch", "idle"};

Json describe_group(Agent& agent, const Group& group) {
  const bool readable = group.id != 0;
  const sps_counters counters =
      readable ? agent.scheduler.groups().counters(group.id) : sps_counters{};
  Json json{{"cgroup", group.cgroup.name()}, {"cgroup_id", group.cgroup.id()}};
  write_reservation(json, group.placement.reservation);
  json["util"] = readable ? group.placement.reservation.util() : 0;
  json["cpus"] = homes_of(group.placement);
  json["state"] = group.fault.empty() ? "ok" : readable ? "degraded" : "unreadable";
  json["note"] = group.fault.empty() && group.has_cpu_max ? kCpuMaxWarning : group.fault;
  json["jobs"] = counters.jobs;
  json["misses"] = counters.misses;
  json["overruns"] = counters.overruns;
  json["used_ns"] = counters.used_ns;
  json["guaranteed_ns"] = counters.guaranteed_ns;
  json["lost_ns"] = counters.lost_ns;
  return json;
}

Json describe_cpu(const Agent& agent, int cpu) {
  const Learner::Cpu& learnt = agent.learner.cpu(cpu);
  const sps_cpu& state = agent.scheduler.cpu(cpu);
  Json json{{"cpu", cpu},
            {"util", agent.registry.admission().util(cpu)},
            {"k", learnt.k},
            {"idle", learnt.profile.idle()},
            {"plans", state.nr_plans},
            {"timers", state.nr_timers},
            {"rescues", state.nr_rescues}};
  for (std::size_t level = 0; level < kLevelNames.size(); ++level) {
    json["time_ns"][kLevelNames[level]] =
        to_ns(agent.scheduler.time_at(cpu, static_cast<sps_level>(level)));
  }
  json["table"] = json["tail"] = Json::array();
  if (!learnt.profile.empty()) {
    for (const sps_step& step : agent.scheduler.table(cpu).steps) {
      json["table"].push_back(static_cast<double>(step.share) / SPS_ONE);
    }
    json["tail"] = learnt.profile.tail();
  }
  return json;
}

Json status(Agent& agent, const Json& /*request*/) {
  agent.registry.prune();
  u64 lost_events = 0;
  for (int cpu = 0; cpu < agent.scheduler.cpu_count(); ++cpu) {
    lost_events += agent.scheduler.cpu(cpu).nr_lost_events;
  }
  Json json{{"ready", true},
            {"version", SPS_VERSION},
            {"pid", getpid()},
            {"policy", name_of(agent.options.scheduler.policy)},
            {"quantum_ns", to_ns(agent.options.scheduler.quantum)},
            {"cap", agent.options.cap},
            {"groups", agent.registry.groups().size()},
            {"lost_events", lost_events},
            {"verified_instructions", agent.scheduler.verified_instructions()}};
  for (const int cpu : agent.scheduler.online()) {
    json["cpus"].push_back(describe_cpu(agent, cpu));
  }
  return json;
}

Json list(Agent& agent, const Json& /*request*/) {
  agent.registry.prune();
  std::map<std::string_view, const Group*> by_name;
  for (const auto& [cgroup_id, group] : agent.registry.groups()) {
    by_name[group.cgroup.name()] = &group;
  }
  Json json{{"groups", Json::array()}};
  for (const auto& [name, group] : by_name) {
    json["groups"].push_back(describe_group(agent, *group));
  }
  return json;
}

// Says that it is the request that is wrong, if `read` finds it so.
template <typename Read>
auto from_request(Read read) {
  try {
    return read();
  } catch (const Error& error) {
    fail("bad request: {}", error.what());
  }
}

Cgroup cgroup_in(const Json& request) {
  return Cgroup::find(from_request([&] { return string_field(request, "cgroup"); }));
}

Json set(Agent& agent, const Json& request) {
  const Reservation reservation = from_request([&] { return read_reservation(request); });
  const Group& group = agent.registry.set(cgroup_in(request), reservation);
  log("{} has {} on CPU {}", group.cgroup.name(), reservation.describe(),
      format_cpu_list(homes_of(group.placement)));
  return describe_group(agent, group);
}

Json unset(Agent& agent, const Json& request) {
  const Cgroup cgroup = cgroup_in(request);
  agent.registry.unset(cgroup);
  log("{} is no longer tagged", cgroup.name());
  return {{"cgroup", cgroup.name()}};
}

struct Command {
  std::string_view name;
  bool needs_root;
  Json (*run)(Agent&, const Json&);
};

constexpr auto kCommands = std::to_array<Command>({
    {"status", false, status},
    {"list", false, list},
    {"set", true, set},
    {"unset", true, unset},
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
  return dump(command->run(agent, request));
}

}  // namespace sps
