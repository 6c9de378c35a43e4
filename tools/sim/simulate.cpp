// SPDX-License-Identifier: GPL-2.0
#include "sim/simulate.h"

#include <algorithm>

#include "model/error.h"
#include "sim/processor.h"
#include "sim/recorder.h"

namespace sps::lab {
namespace {

// Each job's figures are kept until the end.
constexpr double kMaxJobs = 20e6;

// A recipe's reservations are rounded to nanoseconds, so their sum may be a hair above the cap.
constexpr double kRoundingRoom = 1e-5;

void check_size(const Workload& workload, const Settings& settings) {
  double jobs = 0;
  for (const Task& task : workload.tasks) {
    jobs += task.role == Role::kHog ? 0 : ratio(settings.duration, task.period);
  }
  if (jobs > kMaxJobs) {
    fail("the run would have {:.0f} jobs, and the limit is {:.0f}: shorten --duration", jobs,
         kMaxJobs);
  }
  const auto groups = std::ranges::count(workload.tasks, Role::kSrt, &Task::role);
  if (groups > SPS_MAX_WINDOWS) {
    fail("there are {} SRT tasks, and the scheduler takes at most {}", groups, SPS_MAX_WINDOWS);
  }
}

std::vector<Home> admit(const Workload& workload, const Settings& settings) {
  CpuSet cpus;
  for (int cpu = 0; cpu < settings.cpus; ++cpu) {
    cpus.insert(cpu);
  }
  Admission admission(settings.cap + kRoundingRoom);
  std::vector<Home> homes;
  for (const Task& task : workload.tasks) {
    if (task.role != Role::kSrt) {
      continue;
    }
    const Reservation wanted{task.period, task.period, std::max(task.reservation, kMinReservation)};
    if (wanted.load() > admission.cap()) {
      fail("cannot reserve {} for {}: a task has one thread, and --cap is {}", wanted.describe(),
           task.name, format_percent(settings.cap));
    }
    try {
      const Placement placement = admission.place(wanted, cpus);
      admission.hold(placement);
      const Piece& piece = placement.pieces.front();
      const bool fluid = settings.processor == ProcessorKind::kFluid;
      homes.push_back({piece.cpu, fluid ? piece.time : admission.budget(wanted, piece)});
    } catch (const Error&) {
      fail(
          "cannot reserve {} for {}: no CPU has that much room left below {}; reserve less, or "
          "raise --cpus or --cap",
          wanted.describe(), task.name, format_percent(settings.cap));
    }
  }
  return homes;
}

// The policy whose curve is used.
Policy policy_of(const Settings& settings) {
  if (settings.lacks(Part::kLearntCurve)) {
    return settings.lacks(Part::kLazyService) ? Policy::kPriority : Policy::kEdl;
  }
  return settings.last_part ? Policy::kSps : settings.policy;
}

sps_config config_of(const Settings& settings) {
  sps_config config = core_config(settings.policy, settings.quantum);
  config.guard = settings.guard;
  if (settings.last_part) {
    config.batch_last = true;
    config.reclaim = !settings.lacks(Part::kReclaim);
  }
  if (settings.processor == ProcessorKind::kFluid) {
    // Nothing is ever late on a fluid CPU, so the margin covers only the core's rounding.
    config.margin_ns = 10 * SPS_USEC;
    config.switch_ns = 0;
    config.reserve = 0;
  }
  return config;
}

template <typename Processor>
void drive(Machine& machine, Processor processor, Duration end, Recorder* recorder) {
  while (machine.now() < end) {
    machine.catch_up();
    const Slice& slice = processor.choose();
    machine.run(slice);
    if (recorder != nullptr) {
      recorder->observe(slice);
    }
  }
}

}  // namespace

Contender simulate(const Workload& workload, Settings settings) {
  check_size(workload, settings);
  settings.policy = policy_of(settings);
  const std::vector<Home> homes =
      settings.lacks(Part::kReservation) ? std::vector<Home>() : admit(workload, settings);
  const sps_config config = config_of(settings);
  Machine machine(workload, homes, settings, config);

  std::unique_ptr<Recorder> recorder;
  if (settings.excerpt) {
    const Thread* first = homes.empty() ? nullptr : machine.owner(1);
    recorder = std::make_unique<Recorder>(settings, *settings.excerpt,
                                          first != nullptr ? *first->home : machine.cpus().front(),
                                          first != nullptr ? first->task : nullptr);
  }
  if (settings.processor == ProcessorKind::kFluid) {
    drive(machine, FluidProcessor(machine, settings.quantum), settings.duration, recorder.get());
  } else {
    drive(machine, QuantumProcessor(machine, config), settings.duration, recorder.get());
  }

  const std::string_view name = settings.last_part
                                    ? kPartNames.at(static_cast<std::size_t>(*settings.last_part))
                                    : name_of(settings.policy);
  Contender result{std::string(name), {machine.summarise()}};
  if (recorder) {
    recorder->fill(result);
  }
  return result;
}

}  // namespace sps::lab
