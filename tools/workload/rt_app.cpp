// SPDX-License-Identifier: GPL-2.0
#include "workload/rt_app.h"

#include <fmt/format.h>
#include <rapidjson/document.h>
#include <rapidjson/error/en.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "control/text_file.h"
#include "model/error.h"
#include "model/reservation.h"
#include "model/text.h"

namespace sps::lab {
namespace {

using Keys = std::initializer_list<std::string_view>;

// RapidJSON keeps the members of an object in order, and keys that repeat, as events need.
using Member = rapidjson::Value::Member;
using Object = rapidjson::Value;

constexpr int kMostLoops = 1'000'000'000;

bool is_one_of(std::string_view key, Keys keys) {
  return std::ranges::find(keys, key) != keys.end();
}

std::string key_of(const Member& member) { return member.name.GetString(); }

// The last with that key, or null.
const Member* find(const Object& object, std::string_view key) {
  const Member* found = nullptr;
  for (const Member& member : object.GetObject()) {
    found = member.name.GetString() == key ? &member : found;
  }
  return found;
}

std::int64_t whole_number(const Member& member, std::int64_t least, std::int64_t most) {
  const double number = member.value.IsNumber() ? member.value.GetDouble() : NAN;
  if (number != std::floor(number) || number < static_cast<double>(least) ||
      number > static_cast<double>(most)) {
    fail("`{}`: write a whole number from {} to {}{}", key_of(member), least, most,
         member.value.IsString() ? ", without quotes" : "");
  }
  return static_cast<std::int64_t>(number);
}

int setting_of(const Object& object, std::string_view key, int least, int most, int otherwise) {
  const Member* member = find(object, key);
  return member != nullptr ? static_cast<int>(whole_number(*member, least, most)) : otherwise;
}

Duration microseconds_of(const Member& member) {
  constexpr std::chrono::microseconds kUnit(1);
  return kUnit * whole_number(member, 0, kMaxCost / kUnit);
}

// The time under the first of `keys` that `object` has.
Duration time_of(const Object& object, Keys keys, Duration otherwise = {}) {
  for (const std::string_view key : keys) {
    if (const Member* member = find(object, key)) {
      return microseconds_of(*member);
    }
  }
  return otherwise;
}

std::string text_of(const Object& object, std::string_view key, const std::string& otherwise) {
  const Member* member = find(object, key);
  if (member != nullptr && !member->value.IsString()) {
    fail("`{}`: write it as text in quotes", key);
  }
  return member != nullptr ? member->value.GetString() : otherwise;
}

const Object& as_object(const Member& member) {
  if (!member.value.IsObject()) {
    fail("`{}`: write it as an object, in braces", key_of(member));
  }
  return member.value;
}

// The events of a phase make one job, which is repeated `loops` times, or for ever if that is -1.
struct Phase {
  int loops = 1;
  Duration run{};
  Duration sleep{};
  std::optional<Duration> timer{};
  bool yields = false;

  // Zero if it never waits.
  [[nodiscard]] Duration period() const {
    return timer.value_or(sleep > Duration::zero() ? run + sleep : Duration());
  }
};

// Turns one member of "tasks" into a Task.
class ThreadReader {
 public:
  ThreadReader(const Object& thread, const std::string& default_policy)
      : thread_(thread), policy_(text_of(thread, "policy", default_policy)) {}

  Task read(const std::string& name) {
    const std::vector<Phase> phases = read_phases();
    Task task{.name = name, .period = phases.front().period(), .cost = cost_of(phases)};
    if (policy_ == "SCHED_DEADLINE") {
      reserve_as_deadline(task, phases.front().yields);
    } else if (task.period == Duration::zero()) {
      task = {.name = task.name, .role = Role::kHog};
    }
    apply_priority(task);
    if (task.role != Role::kHog) {
      Reservation{task.period, task.period, task.period}.check();
      const Duration delay = time_of(thread_, {"delay"});
      task.phase = delay % task.period;
      differ_if(task.phase != delay, "`delay` is cut to less than a period");
    } else {
      differ_if(time_of(thread_, {"delay"}) > Duration::zero(), "`delay` is ignored for a hog");
    }
    differ_if(setting_of(thread_, "loop", -1, kMostLoops, -1) != -1,
              "`loop` is ignored: the task goes on until the run ends");
    return task;
  }

  // From what rt-app would do.
  [[nodiscard]] const std::set<std::string>& differences() const { return differences_; }

 private:
  void differ_if(bool differs, std::string_view how) {
    if (differs) {
      differences_.emplace(how);
    }
  }

  std::vector<Phase> read_phases() {
    std::vector<Phase> phases{read_events(thread_)};
    if (const Member* listed = find(thread_, "phases")) {
      differ_if(phases.front().run + phases.front().period() > Duration::zero(),
                "events outside `phases` are ignored");
      phases.clear();
      for (const Member& phase : as_object(*listed).GetObject()) {
        phases.push_back(read_events(as_object(phase)));
        phases.back().loops = setting_of(phase.value, "loop", -1, kMostLoops, 1);
      }
    }
    if (!unsupported_.empty()) {
      fail(
          "{} {} not supported: a task here has `run`, `runtime`, `sleep`, `timer` and `yield` "
          "events, and one policy",
          fmt::join(unsupported_, ", "), unsupported_.size() > 1 ? "are" : "is");
    }
    std::erase_if(phases, [](const Phase& phase) { return phase.loops == 0; });
    if (const auto endless = std::ranges::find(phases, -1, &Phase::loops);
        endless != phases.end()) {
      differ_if(endless != phases.begin(), "the phases before the endless one are left out");
      phases = {*endless};
      phases.front().loops = 1;
    }
    if (std::ranges::all_of(phases, [](auto& phase) { return phase.run == Duration::zero(); })) {
      fail("it never runs: give it a `run` event");
    }
    for (const Phase& phase : phases) {
      if (phase.period() != phases.front().period()) {
        fail(
            "phases with different periods, {} and {}, are not supported: give each the same "
            "`timer`",
            format_duration(phases.front().period()), format_duration(phase.period()));
      }
    }
    return phases;
  }

  // An event's key may have a suffix, as in "run1".
  Phase read_events(const Object& object) {
    Phase phase;
    int sleeps = 0;
    for (const Member& member : object.GetObject()) {
      const std::string key = key_of(member);
      if (key.starts_with("run")) {
        phase.run += microseconds_of(member);
      } else if (key.starts_with("sleep")) {
        phase.sleep += microseconds_of(member);
        sleeps += microseconds_of(member) > Duration::zero() ? 1 : 0;
      } else if (key.starts_with("timer")) {
        read_timer(key, as_object(member), phase);
      } else if (key.starts_with("yield")) {
        phase.yields = true;
      } else if (is_one_of(key, {"cpus", "util_min", "util_max", "taskgroup", "membind_nodes",
                                 "nodes_membind"})) {
        differences_.insert(fmt::format("`{}` is ignored", key));
      } else if (key != "loop" && !(&object == &thread_ && is_thread_setting(key))) {
        unsupported_.insert(excerpt(key));
      }
    }
    if (phase.run > kMaxCost) {
      fail("a phase runs for more than an hour");
    }
    differ_if(sleeps > (phase.timer ? 0 : 1),
              "a job's `run` events are joined, without the `sleep` among them");
    differ_if(sleeps > 0 && !phase.timer,
              "without a `timer`, the period is taken to be `run` plus `sleep`");
    return phase;
  }

  static bool is_thread_setting(std::string_view key) {
    return is_one_of(key, {"instance", "delay", "phases", "policy", "priority", "dl-runtime",
                           "dl-period", "dl-deadline", "period", "deadline"});
  }

  void read_timer(std::string_view key, const Object& timer, Phase& phase) {
    if (phase.timer) {
      fail("several timers in one phase are not supported: give each a phase of its own");
    }
    phase.timer = time_of(timer, {"period"});
    if (phase.timer == Duration::zero()) {
      fail("`{}`: give it a `period`, in microseconds", key);
    }
    differ_if(setting_of(thread_, "instance", 0, kMaxTasks, 1) > 1 &&
                  !text_of(timer, "ref", "unique").starts_with("unique"),
              "each instance has a timer of its own, as if its `ref` were \"unique\"");
  }

  static Cost cost_of(const std::vector<Phase>& phases) {
    if (phases.size() == 1) {
      return {.shape = Shape::kConstant, .mean = phases.front().run};
    }
    std::vector<Duration> times;
    std::vector<std::uint64_t> counts;
    for (const Phase& phase : phases) {
      times.push_back(phase.run);
      counts.push_back(phase.loops);
    }
    const auto samples = std::make_shared<const Samples>(std::move(times), std::move(counts));
    return {.shape = Shape::kReplayed, .mean = samples->mean(), .measured = samples};
  }

  void reserve_as_deadline(Task& task, bool yields) {
    const Duration runtime = time_of(thread_, {"dl-runtime"});
    const Duration period = time_of(thread_, {"dl-period", "period"}, runtime);
    if (runtime == Duration::zero() || runtime > period) {
      fail("SCHED_DEADLINE needs a `dl-runtime` above 0, and no longer than `dl-period`");
    }
    if (task.period == Duration::zero()) {
      task.period = period;
      differ_if(!yields, "it never waits, so each period has one job of `dl-runtime`");
      task.cost = yields ? task.cost : Cost{.shape = Shape::kConstant, .mean = runtime};
    }
    task.role = Role::kSrt;
    task.reservation = scale(task.period, ratio(runtime, period));
    differ_if(task.period != period,
              "the reservation is scaled from `dl-period` to the jobs' period");
    differ_if(time_of(thread_, {"dl-deadline", "deadline"}, period) != period,
              "`dl-deadline` is ignored: a job is due when its period ends");
  }

  void apply_priority(Task& task) {
    if (is_one_of(policy_, {"SCHED_FIFO", "SCHED_RR"})) {
      const bool periodic = task.role != Role::kHog;
      differences_.insert(
          fmt::format("{} and its priority become {}", policy_,
                      periodic ? "a reservation for the longest job" : "an ordinary hog"));
      if (periodic) {
        task.role = Role::kSrt;
        task.reservation = task.cost.measured ? task.cost.measured->max() : task.cost.mean;
        task.reservation = std::max(task.reservation, kMinReservation);
      }
    } else if (policy_ == "SCHED_IDLE") {
      task.nice = 19;
      differences_.emplace("SCHED_IDLE becomes nice 19");
    } else if (is_one_of(policy_, {"SCHED_OTHER", "SCHED_BATCH"})) {
      task.nice = setting_of(thread_, "priority", -20, 19, 0);
    } else if (policy_ != "SCHED_DEADLINE") {
      fail(
          "there is no policy {}: choose SCHED_OTHER, SCHED_BATCH, SCHED_IDLE, SCHED_FIFO, "
          "SCHED_RR or SCHED_DEADLINE",
          excerpt(policy_));
    }
  }

  const Object& thread_;
  std::string policy_;
  std::set<std::string> differences_;
  std::set<std::string> unsupported_;
};

// Returns the default policy. The other settings are about logs, memory and calibration.
std::string read_global(const Object& root, WorkloadFile& file) {
  constexpr int kMostSeconds = 24 * 3600;
  const Object none(rapidjson::kObjectType);
  const Member* found = find(root, "global");
  const Object& global = found != nullptr ? as_object(*found) : none;
  if (const int seconds = setting_of(global, "duration", -1, kMostSeconds, -1); seconds > 0) {
    file.duration = std::chrono::seconds(seconds);
  }
  return text_of(global, "default_policy", "SCHED_OTHER");
}

rapidjson::Document parse_json(const std::string& text, std::string_view path) {
  rapidjson::Document root;
  root.Parse<rapidjson::kParseCommentsFlag | rapidjson::kParseTrailingCommasFlag |
             rapidjson::kParseIterativeFlag>(text.c_str());
  if (!root.HasParseError()) {
    return root;
  }
  const std::string_view before = std::string_view(text).substr(0, root.GetErrorOffset());
  const auto line = std::ranges::count(before, '\n') + 1;
  // rt-app's wrapper lets this one event go without a value.
  if (trim(before).ends_with(R"("suspend")")) {
    fail("{}:{}: 'suspend' is not supported: tasks here do not wait for each other", path, line);
  }
  fail("{}:{}: this is not JSON: {}", path, line,
       explain_pasting(std::string_view(text).substr(before.size(), 3))
           .value_or(rapidjson::GetParseError_En(root.GetParseError())));
}

}  // namespace

void read_rt_app(std::string_view text, WorkloadFile& file) {
  const std::string& path = file.paths.front();
  const rapidjson::Document root = parse_json(replace_all(text, "\u00a0", " "), path);
  const Member* tasks = root.IsObject() ? find(root, "tasks") : nullptr;
  if (tasks == nullptr || !tasks->value.IsObject()) {
    fail("{}: JSON is read as a task set of rt-app, and this has no object `tasks`", path);
  }
  std::string where = "`global`";
  try {
    const std::string default_policy = read_global(root, file);
    std::map<std::string, std::vector<std::string>> differences;  // and the tasks of each
    for (const Member& member : tasks->value.GetObject()) {
      where = "task " + excerpt(key_of(member));
      const Object& thread = as_object(member);
      if (const int count = setting_of(thread, "instance", 0, kMaxTasks, 1); count > 0) {
        ThreadReader reader(thread, default_policy);
        file.add(reader.read(key_of(member)), count, find(thread, "delay") != nullptr);
        for (const std::string& difference : reader.differences()) {
          differences[difference].push_back(where);
        }
      }
    }
    for (const auto& [difference, names] : differences) {
      file.warn(fmt::format("{}: {}{}: {}", path, names.front(),
                            names.size() > 1 ? " and " + counted(names.size() - 1, "other") : "",
                            difference));
    }
  } catch (const Error& error) {
    fail("{}: {}: {}", path, where, error.what());
  }
  if (file.entries.empty()) {
    fail("{}: `tasks` has no task with an instance", path);
  }
}

}  // namespace sps::lab
