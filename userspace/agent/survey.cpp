// SPDX-License-Identifier: GPL-2.0
#include "agent/survey.h"

#include <cmath>

#include "agent/agent.h"
#include "kernel/threads.h"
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

CpuState survey_cpu(Agent& agent, int cpu) {
  const CurveLearner& learnt = agent.learner.cpu(cpu);
  const sps_cpu& counters = agent.scheduler.cpu(cpu);
  CpuState state;
  state.cpu = cpu;
  state.util = agent.registry.rooms().admission().util(cpu);
  state.k = learnt.curve().k;
  state.idle = learnt.profile().idle();
  state.perf = static_cast<double>(counters.perf) / SPS_PERF_ONE;
  state.capacity = core_of(agent.scheduler.cores(), cpu).speed;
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

void add_figures(LoopState& state, const sps_counters& counters, std::vector<Duration> responses) {
  state.jobs = counters.jobs;
  state.misses = counters.misses;
  state.overruns = counters.overruns;
  state.doubtful_jobs = counters.doubtful;
  state.misses_known =
      counters.doubtful <= kFirstDoubts ||
      static_cast<double>(counters.doubtful) <= kMostDoubt * static_cast<double>(counters.jobs);
  state.used = from_ns(counters.used_ns);
  state.lent = from_ns(counters.lent_ns);
  state.guaranteed = from_ns(counters.guaranteed_ns);
  state.lost = from_ns(counters.lost_ns);
  state.response_p50 = quantile(responses, 0.5);
  state.response_p99 = quantile(responses, 0.99);
  state.response_max = quantile(std::move(responses), 1);
}

void add_loops(GroupState& state, Agent& agent, const Group& group) {
  LoopState largest;
  largest.reservation = {kTrialPeriod, kTrialPeriod, {}};
  largest.threads = group.request.front().service.threads;
  sps_counters all = group.past;
  std::vector<Duration> all_responses;
  double util = 0;
  for (const Loop& loop : group.loops) {
    LoopState one;
    one.reservation = loop.placement.reservation;
    for (const Piece& piece : loop.placement.pieces) {
      one.held += piece.time;
    }
    one.util = one.reservation.util();
    one.cpus = homes_of(loop.placement);
    one.threads = loop.plan.service.threads;
    one.early = loop.plan.service.early;
    one.automatic = group.is_elastic(loop.plan.key);
    const sps_counters& counters = agent.scheduler.loops().counters(loop.id);
    const std::deque<Duration>& responses = agent.journal.responses(loop.id);
    add_figures(one, counters, {responses.begin(), responses.end()});
    add_counters(all, counters);
    all_responses.insert(all_responses.end(), responses.begin(), responses.end());
    util += one.util;
    if (&loop == group.loops.data() || (!loop.yields && one.util > largest.util)) {
      largest = one;
    }
    state.loops.insert(state.loops.end(), loop.plan.kind == SPS_LOOP_TRIAL ? 0 : 1, one);
  }
  static_cast<LoopState&>(state) = largest;
  state.util = util;
  state.cpus = group.homes();
  add_figures(state, all, std::move(all_responses));
}

// What keeps a group without a fault from being served in full, or "".
std::string find_note(const Group& group, const Estimator* estimator, const GroupState& state) {
  for (const Loop& loop : group.loops) {
    if (!loop.no_match.empty() && !loop.yields) {
      return loop.no_match;
    }
    if (loop.is_short()) {
      return fmt::format(
          "it needs a larger reservation than there is room for{}: unset another group",
          group.owner.is_root() ? "" : ", or than its user may have");
    }
  }
  if (estimator != nullptr && estimator->is_at_maximum()) {
    return "the reservation has reached its maximum: if jobs miss, raise --max-reservation, or "
           "max_reservation in its rule";
  }
  if (state.state == "partial") {
    return fmt::format(
        "its main {} hardly sleeps, so it has no period and gets only its fair share: cap its rate",
        describe_thread(estimator->busy_thread()->runs.back().thread,
                        estimator->busy_thread()->name));
  }
  return state.misses_known || group.has_auto_period() ? "" : kUnknownMisses;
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
  state.label = group.subject.label();
  state.cgroup = group.subject.cgroup().name();
  state.cgroup_id = group.subject.cgroup().id();
  state.pid = group.subject.pid();
  state.processes = group.subject.strays().size();
  state.origin = name_of(group.origin);
  state.user = group.owner.user;
  state.note = group.fault;
  if (!group.is_readable()) {
    state.state = "unreadable";
    return state;
  }
  add_loops(state, agent, group);
  const auto largest = std::ranges::max_element(state.loops, {}, &LoopState::util);
  const Terms& terms =
      group.request.at(group.has_auto_period() ? 0 : largest - state.loops.begin());
  state.pod = terms.service.pod;
  state.automatic = terms.goal.has_value();
  state.max_reservation =
      terms.auto_period ? scale(state.reservation.period, terms.share()) : terms.largest().time;
  state.target_miss = terms.goal ? terms.goal->target_miss : 0;

  const Estimator* estimator = agent.steering.estimator(group.subject.key());
  const Trace::Thread* busy = estimator != nullptr ? estimator->busy_thread() : nullptr;
  if (terms.auto_period) {
    state.period_state = estimator != nullptr ? estimator->phase_name() : "searching";
  }
  state.state = !group.fault.empty()                ? "degraded"
                : state.loops.empty() && terms.goal ? "watching"
                : !state.loops.empty() && busy != nullptr && busy->runs.back().has(SPS_RUN_MAIN)
                    ? "partial"
                    : "ok";
  if (state.note.empty()) {
    state.note = group.above_cpu_max ? kCpuMaxWarning : find_note(group, estimator, state);
  }
  return state;
}

GroupList survey_groups(Agent& agent) {
  agent.registry.prune();
  GroupList list;
  for (const auto& [key, group] : agent.registry.groups()) {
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
  state.window_cost = window_cost();
  state.groups = agent.registry.groups().size();
  state.rules = agent.options.rules.size();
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
