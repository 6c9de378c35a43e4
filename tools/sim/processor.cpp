// SPDX-License-Identifier: GPL-2.0
#include "sim/processor.h"

#include <sps/las.h>

#include <algorithm>

namespace sps::lab {
namespace {

// The core says "never" with a number that no Duration holds.
Duration sooner(Duration time, u64 other_ns) { return from_ns(sps_min(to_ns(time), other_ns)); }

bool is_waiting(const Thread* thread) { return thread->granted == Duration::zero(); }

u32 first_window(const Cpu& cpu, sps_level level) {
  return level == SPS_OVERRUN ? cpu.ledger.plan.overruns : cpu.ledger.plan.ready;
}

}  // namespace

const Slice& FluidProcessor::choose() {
  const Duration now = machine_.now();
  slice_.start = now;
  slice_.end = slice_.stamp = std::min(now - now % step_ + step_, machine_.next_event());
  slice_.grants.clear();
  // s(t) may change inside a step.
  for (const Cpu& cpu : machine_.cpus()) {
    slice_.end = sooner(slice_.end, cpu.ledger.plan.until_ns);
  }
  room_ = (slice_.end - now) * std::ssize(machine_.cpus());

  machine_.in_order([&](const Cpu& cpu, sps_level level) {
    if (level == SPS_RT) {
      serve_rt(cpu.ledger.plan);
    } else if (level == SPS_TS || level == SPS_BATCH) {
      serve(machine_.queue(level), level);
    } else {
      serve(first_window(cpu, level), level);
    }
  });
  return slice_;
}

void FluidProcessor::serve_rt(const sps_plan& plan) {
  const Duration length = slice_.end - slice_.start;
  // Rounded up, like the table.
  Duration due = length - from_ns(sps_scale(to_ns(length), plan.guard ? 0 : SPS_ONE - plan.share));
  for (Thread* thread = machine_.owner(plan.ready); thread != nullptr && due > Duration::zero();
       thread = machine_.after(thread, plan.ready)) {
    due -= grant(*thread, SPS_RT, due);
  }
}

void FluidProcessor::serve(u32 first, sps_level level) {
  for (Thread* thread = machine_.owner(first); thread != nullptr && room_ > Duration::zero();
       thread = machine_.after(thread, first)) {
    grant(*thread, level, room_);
  }
}

void FluidProcessor::serve(const Queue& queue, sps_level level) {
  for (auto next = queue.begin(); next != queue.end() && room_ > Duration::zero(); ++next) {
    grant(**next, level, room_);
  }
}

// No thread can use more than one CPU.
Duration FluidProcessor::grant(Thread& thread, sps_level level, Duration most) {
  const Duration usable = std::min(slice_.end - slice_.start, thread.limit(level));
  const Duration time = std::min(most, usable - thread.granted);
  if (time > Duration::zero()) {
    slice_.grants.push_back({&thread, level, time});
    thread.granted += time;
    room_ -= time;
  }
  return time;
}

const Slice& QuantumProcessor::choose() {
  const Duration now = machine_.now();
  slice_.start = now;
  slice_.end = machine_.next_event();
  slice_.grants.clear();
  earlier_turns_.swap(turns_);
  turns_.clear();

  machine_.in_order([&](Cpu& cpu, sps_level level) {
    if (level == SPS_TS || level == SPS_BATCH) {
      serve(machine_.queue(level), level);
    } else if (level != SPS_RT) {
      serve(first_window(cpu, level), level);
    } else if (sps_rt_due(&cpu.ledger, &config_)) {
      grant(*machine_.owner(cpu.ledger.plan.ready),
            sps_rt_level(&cpu.ledger, &config_, !machine_.queue(SPS_TS).empty()));
    }
  });

  for (const Cpu& cpu : machine_.cpus()) {
    slice_.end = std::min(slice_.end, next_choice(cpu));
  }
  slice_.stamp = slice_.end;
  for (Grant& grant : slice_.grants) {
    grant.time = slice_.end - now;
  }
  return slice_;
}

void QuantumProcessor::serve(u32 first, sps_level level) {
  for (Thread* thread = machine_.owner(first); thread != nullptr && free_cpus() > 0;
       thread = machine_.after(thread, first)) {
    if (is_waiting(thread)) {
      grant(*thread, level);
    }
  }
}

void QuantumProcessor::serve(const Queue& queue, sps_level level) {
  while (free_cpus() > 0) {
    const auto first = std::ranges::find_if(queue, is_waiting);
    if (first == queue.end()) {
      return;
    }
    const auto goes_on = std::ranges::find_if(earlier_turns_, [&](const Turn& turn) {
      return turn.end > slice_.start && turn.thread->queue == &queue && is_waiting(turn.thread) &&
             (level == SPS_BATCH || !sps_las_preempts((*first)->key, turn.thread->key));
    });
    const Turn turn = goes_on != earlier_turns_.end()
                          ? *goes_on
                          : Turn{*first, slice_.start + from_ns(config_.quantum_ns)};
    turns_.push_back(turn);
    slice_.end = std::min(slice_.end, turn.end);
    grant(*turn.thread, level);
  }
}

// The grant's time is filled in when the slice's end is known.
void QuantumProcessor::grant(Thread& thread, sps_level level) {
  thread.granted = std::min({slice_.end - slice_.start, thread.job_left, thread.limit(level)});
  slice_.end = slice_.start + thread.granted;
  slice_.grants.push_back({&thread, level, {}});
}

std::size_t QuantumProcessor::free_cpus() const {
  return machine_.cpus().size() - slice_.grants.size();
}

// When `cpu`'s ledger wants the choice made again.
Duration QuantumProcessor::next_choice(const Cpu& cpu) const {
  const auto own = std::ranges::find_if(slice_.grants, [&](const Grant& grant) {
    return grant.thread->home == &cpu &&
           (grant.level == SPS_RT || grant.level == SPS_IDLE_ALLOCATION);
  });
  const bool serving = own != slice_.grants.end();
  return sooner(slice_.end,
                sps_next_choice(&cpu.ledger, &config_, serving ? own->level : SPS_TS,
                                serving ? own->thread->window : nullptr, to_ns(slice_.start)));
}

}  // namespace sps::lab
