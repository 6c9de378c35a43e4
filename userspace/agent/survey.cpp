// SPDX-License-Identifier: GPL-2.0
#include "agent/survey.h"

#include <cmath>

#include "agent/agent.h"
#include "model/quantile.h"

namespace sps {
namespace {

constexpr std::array<const char*, SPS_NR_LEVELS> kLevelNames{
    "taken", "kthread", "relief", "rt", "overrun", "ts", "idle_allocation", "batch", "idle"};

// With more doubtful jobs than this, the miss rate may be a point off. A few come with learning.
constexpr double kMostDoubt = 0.01;
constexpr std::uint64_t kFirstDoubts = 2;

constexpr const char* kUnknownMisses =
    "its misses are unknown, because it is not clear where its jobs end: if only some of its "
    "threads keep the period, name them with --threads";

CpuState survey_cpu(const Agent& agent, int cpu) {
  const CurveLearner& learnt = agent.learner.cpu(cpu);
  const sps_cpu& counters = agent.scheduler.cpu(cpu);
  CpuState state;
  state.cpu = cpu;
  state.util = agent.registry.admission().util(cpu);
  state.k = learnt.curve().k;
  state.idle = learnt.profile().idle();
  state.perf = static_cast<double>(counters.perf) / SPS_PERF_ONE;
  state.plans = counters.nr_plans;
  state.timers = counters.nr_timers;
  state.rescues = counters.nr_rescues;
  for (std::size_t level = 0; level < kLevelNames.size(); ++level) {
    state.time[kLevelNames[level]] = agent.scheduler.time_at(cpu, static_cast<sps_level>(level));
  }
  if (!learnt.profile().empty()) {
    for (const sps_step& step : agent.scheduler.table(cpu).steps) {
      state.table.push_back(static_cast<double>(step.share) / SPS_ONE);
    }
    const Tail tail = learnt.profile().tail();
    state.tail.assign(tail.begin(), tail.end());
  }
  return state;
}

void add_auto_period(GroupState& state, const AutoPeriod& period) {
  state.period_state = period.phase_name();
  if (!period.released) {
    return;
  }
  state.state = "watching";
  state.reservation.time = {};
  state.util = 0;
  if (period.phase == AutoPeriod::Phase::kFound) {
    state.state = "degraded";
    state.note = "it has a period, but there is no room for it: unset another group";
  }
}

// Only below a cgroup that has the cpu controller can another have it.
void survey_limits(const Scheduler& scheduler, const Cgroup& parent,
                   std::vector<LimitState>& limits) {
  for (const Cgroup& cgroup : parent.children()) {
    const std::optional<double> cpus = cgroup.own_cpu_max();
    if (cpus && std::isfinite(*cpus)) {
      const sps_cgroup counters = scheduler.cgroup(cgroup.id());
      limits.push_back(
          {cgroup.name(), *cpus, counters.nr_throttled, from_ns(counters.throttled_ns)});
    }
    if (cpus) {
      survey_limits(scheduler, cgroup, limits);
    }
  }
}

}  // namespace

GroupState survey_group(Agent& agent, const Group& group) {
  GroupState state;
  state.cgroup = group.cgroup.name();
  state.cgroup_id = group.cgroup.id();
  state.origin = name_of(group.origin);
  state.pod = group.service.pod;
  state.user = group.user;
  state.note = !group.fault.empty()      ? group.fault
               : group.above_cpu_max     ? kCpuMaxWarning
               : !group.no_match.empty() ? group.no_match
                                         : agent.tuning.note(group);
  if (group.id == 0) {
    state.state = "unreadable";
    return state;
  }
  state.state = group.fault.empty() ? "ok" : "degraded";
  state.reservation = group.placement.reservation;
  state.util = state.reservation.util();
  state.cpus = homes_of(group.placement);
  state.automatic = group.goal.has_value();
  state.max_reservation = group.terms().largest().time;
  state.target_miss = group.goal ? group.goal->target_miss : 0;
  state.threads = group.terms().served().threads;
  state.early = group.terms().served().early;
  if (group.auto_period) {
    add_auto_period(state, *group.auto_period);
  }

  const sps_counters& counters = agent.scheduler.groups().counters(group.id);
  state.jobs = counters.jobs;
  state.misses = counters.misses;
  state.overruns = counters.overruns;
  state.doubtful_jobs = counters.doubtful;
  state.misses_known =
      counters.doubtful <= kFirstDoubts ||
      static_cast<double>(counters.doubtful) <= kMostDoubt * static_cast<double>(counters.jobs);
  if (!state.misses_known && state.note.empty()) {
    state.note = kUnknownMisses;
  }
  state.used = from_ns(counters.used_ns);
  state.lent = from_ns(counters.lent_ns);
  state.guaranteed = from_ns(counters.guaranteed_ns);
  state.lost = from_ns(counters.lost_ns);

  const std::vector<Duration> responses = agent.journal.responses(group.id);
  state.response_p50 = quantile(responses, 0.5);
  state.response_p99 = quantile(responses, 0.99);
  state.response_max = quantile(responses, 1);
  return state;
}

GroupList survey_groups(Agent& agent) {
  agent.registry.prune();
  GroupList list;
  for (const auto& [cgroup_id, group] : agent.registry.groups()) {
    list.groups.push_back(survey_group(agent, group));
  }
  std::ranges::sort(list.groups, {}, &GroupState::cgroup);
  for (const auto& [cgroup_id, refusal] : agent.rules.refused()) {
    list.refused.push_back(refusal);
  }
  if (agent.scheduler.has_seen_limit()) {
    survey_limits(agent.scheduler, Cgroup::find("/"), list.limits);
    std::ranges::sort(list.limits, {}, &LimitState::cgroup);
  }
  return list;
}

AgentState survey_agent(Agent& agent) {
  agent.registry.prune();
  AgentState state;
  state.ready = true;
  state.version = SPS_VERSION;
  state.pid = getpid();
  state.loaded = agent.loaded;
  state.policy = name_of(agent.options.scheduler.policy);
  state.quantum = agent.options.scheduler.quantum;
  state.cap = agent.options.cap;
  state.groups = agent.registry.groups().size();
  state.rules = agent.rules.size();
  state.jobs = agent.journal.totals().jobs;
  state.misses = agent.journal.totals().misses;
  state.overruns = agent.journal.totals().overruns;
  for (int cpu = 0; cpu < agent.scheduler.cpu_count(); ++cpu) {
    state.lost_events += agent.scheduler.cpu(cpu).nr_lost_events;
  }
  state.verified_instructions = agent.scheduler.verified_instructions();
  for (const int cpu : agent.scheduler.online()) {
    state.cpus.push_back(survey_cpu(agent, cpu));
  }
  return state;
}

}  // namespace sps
