// SPDX-License-Identifier: GPL-2.0
#include "agent/metrics.h"

#include <prometheus/text_serializer.h>

#include <algorithm>
#include <sstream>

#include "model/error.h"
#include "model/text.h"

namespace sps {
namespace {

using prometheus::MetricType;
using Labels = std::vector<prometheus::ClientMetric::Label>;

class Families {
 public:
  // A name that ends in _total is a counter's.
  void add(std::string_view name, const char* help, Labels labels, double value) {
    const std::string full = fmt::format("scx_sps_{}", name);
    auto family = std::ranges::find(families_, full, &prometheus::MetricFamily::name);
    if (family == families_.end()) {
      const MetricType type = name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge;
      family = families_.insert(family, {full, help, type, {}});
    }
    prometheus::ClientMetric& metric = family->metric.emplace_back();
    metric.label = std::move(labels);
    metric.counter.value = metric.gauge.value = value;
  }

  void add(std::string_view name, const char* help, Labels labels, std::uint64_t count) {
    add(name, help, std::move(labels), static_cast<double>(count));
  }

  void add(std::string_view name, const char* help, Labels labels, Duration time) {
    add(name, help, std::move(labels), ratio(time, std::chrono::seconds(1)));
  }

  [[nodiscard]] std::string text() const {
    std::ostringstream out;
    prometheus::TextSerializer().Serialize(out, families_);
    return out.str();
  }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

// Labels must be UTF-8. A name that needs escapes loses its first slash, to stay apart from one
// that holds those very escapes.
std::string label_of(const std::string& cgroup) {
  const std::string label = printable(cgroup);
  return label == cgroup ? label : label.substr(1);
}

void add_group(Families& all, const GroupState& group) {
  Labels labels{{"cgroup", label_of(group.cgroup)}};
  if (const std::size_t slash = group.pod.find('/'); slash != std::string::npos) {
    labels.push_back({"namespace", printable(group.pod.substr(0, slash))});
    labels.push_back({"pod", printable(group.pod.substr(slash + 1))});
  }
  if (group.pid != 0) {
    labels.push_back({"pid", std::to_string(group.pid)});
  }
  const auto add = [&](std::string_view name, const char* help, auto value) {
    all.add(fmt::format("group_{}", name), help, labels, value);
  };
  add("ok", "1 while the promise holds, 0 if the group is degraded or its tag is unreadable.",
      group.state == "degraded" || group.state == "unreadable" ? 0.0 : 1.0);
  add("period_seconds", "The time between releases.", group.reservation.period);
  add("deadline_seconds", "The time allowed for a job.", group.reservation.deadline);
  add("reservation_seconds", "The CPU time reserved for each job.", group.reservation.time);
  add("jobs_total", "Jobs that ended.", group.jobs);
  add("misses_total", "Jobs that missed their deadline.", group.misses);
  add("overruns_total", "Jobs that needed more than the reservation.", group.overruns);
  add("doubtful_jobs_total", "Jobs that may or may not have missed.", group.doubtful_jobs);
  add("used_seconds_total", "CPU time used.", group.used);
  add("lent_seconds_total", "Budget that went to tasks which the group waited for.", group.lent);
  add("guaranteed_seconds_total", "CPU time used as RT work.", group.guaranteed);
  add("lost_seconds_total", "Budget still undelivered at a deadline.", group.lost);
  add("response_p50_seconds", "The median response time of the latest jobs.", group.response_p50);
  add("response_p99_seconds", "The 99th percentile of the same.", group.response_p99);
}

void add_limit(Families& all, const LimitState& limit) {
  const Labels labels{{"cgroup", label_of(limit.cgroup)}};
  all.add("limit_cpus", "The cgroup's own cpu.max.", labels, limit.cpus);
  all.add("limit_throttles_total", "Times that a CPU throttled it.", labels, limit.throttles);
  all.add("limit_throttled_seconds_total", "Time throttled with tasks waiting, over all CPUs.",
          labels, limit.throttled);
}

void add_cpu(Families& all, const CpuState& cpu) {
  const prometheus::ClientMetric::Label label{"cpu", std::to_string(cpu.cpu)};
  all.add("cpu_reserved_ratio", "U, the share of the CPU that is reserved.", {label}, cpu.util);
  all.add("cpu_k", "K, the constant of the CPU's curve.", {label}, cpu.k);
  all.add("cpu_perf_ratio", "The performance level that is asked of the CPU.", {label}, cpu.perf);
  for (const auto& [level, time] : cpu.time) {
    all.add("cpu_seconds_total", "The CPU's time, by who had it.", {label, {"level", level}}, time);
  }
}

std::string http_reply(std::string_view status, std::string_view body) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
      "Content-Length: {}\r\nConnection: close\r\n\r\n{}",
      status, body.size(), body);
}

std::string http_refusal(const char* cause) {
  return http_reply("400 Bad Request", fmt::format("{}\n", cause));
}

}  // namespace

std::string format_metrics(const AgentState& agent, const GroupList& list) {
  Families all;
  all.add("info", "The agent's version and policy.",
          {{"version", agent.version}, {"policy", agent.policy}}, 1.0);
  all.add("groups", "Tagged cgroups.", {}, agent.groups);
  all.add("refused_cgroups", "Cgroups whose rule is waiting for room.", {}, list.refused.size());
  all.add("lost_events_total", "Jobs that the agent did not hear of.", {}, agent.lost_events);
  for (const GroupState& group : list.groups) {
    add_group(all, group);
  }
  for (const LimitState& limit : list.limits) {
    add_limit(all, limit);
  }
  for (const CpuState& cpu : agent.cpus) {
    add_cpu(all, cpu);
  }
  return all.text();
}

// The library's own server has threads, which wake up when there is nothing to do.
std::unique_ptr<Server> serve_metrics(EventLoop& loop, const Endpoint& endpoint,
                                      std::function<std::string()> metrics) {
  const auto answer = [text = std::move(metrics)](std::string_view request, const Peer& /*peer*/) {
    return request.starts_with("GET /metrics ") || request.starts_with("GET /metrics?")
               ? http_reply("200 OK", text())
               : http_reply("404 Not Found", "There is only GET /metrics.\n");
  };
  return std::make_unique<Server>(loop, endpoint.listen(),
                                  Server::Dialect{"\r\n\r\n", http_refusal}, answer);
}

}  // namespace sps
