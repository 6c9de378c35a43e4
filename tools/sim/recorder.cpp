// SPDX-License-Identifier: GPL-2.0
#include "sim/recorder.h"

#include <algorithm>

namespace sps::lab {
namespace {

static_assert(SPS_BATCH - SPS_RT == Stretch::kBatch, "uses and levels go in the same order");

}  // namespace

void Recorder::observe(const Slice& slice) {
  extend_timeline(slice);
  if (reference_ == nullptr) {
    return;
  }
  sample_share(slice);
  // g changes fastest at first.
  if (learns(settings_.policy) && slice.start >= next_snapshot_) {
    learning_.push_back({slice.start, cpu_.table()});
    next_snapshot_ = std::max(2 * CurveLearner::kInterval, 4 * next_snapshot_);
  }
}

void Recorder::extend_timeline(const Slice& slice) {
  Stretch stretch{std::max(slice.start, excerpt_.start),
                  std::min(slice.end, excerpt_.start + excerpt_.length),
                  {}};
  if (stretch.start >= stretch.end) {
    return;
  }
  const Duration length = slice.end - slice.start;
  Duration idle = length * settings_.cpus;
  for (const Grant& grant : slice.grants) {
    stretch.cpus.at(grant.level - SPS_RT) += ratio(grant.time, length);
    idle -= grant.time;
  }
  stretch.cpus[Stretch::kIdle] = ratio(idle, length);
  if (!timeline_.empty() && timeline_.back().cpus == stretch.cpus) {
    timeline_.back().end = stretch.end;
  } else {
    timeline_.push_back(stretch);
  }
}

void Recorder::sample_share(const Slice& slice) {
  const Duration period = reference_->period;
  const double share = ratio(cpu_.rt_time, slice.end - slice.start);
  for (Duration at = slice.start; at < slice.end;) {
    const Duration age = (at + period - reference_->phase) % period;
    const auto bin = age * SPS_TABLE_STEPS / period;
    const Duration bin_end = ((bin + 1) * period + Duration(SPS_TABLE_STEPS - 1)) / SPS_TABLE_STEPS;
    const Duration part = std::min(slice.end - at, bin_end - age);
    bins_.at(bin).rt_ns += share * static_cast<double>(part.count());
    bins_.at(bin).all_ns += static_cast<double>(part.count());
    at += part;
  }
}

void Recorder::fill(Contender& contender) {
  contender.timeline = std::move(timeline_);
  contender.learning = std::move(learning_);
  if (reference_ == nullptr) {
    return;
  }
  Learnt learnt{cpu_.profile().util(), cpu_.profile().tail(), cpu_.table(), cpu_.demand().tail()};
  for (const auto& [rt_ns, all_ns] : bins_) {
    learnt.expected.push_back(all_ns > 0 ? rt_ns / all_ns : 0);
  }
  contender.learnt = std::move(learnt);
}

}  // namespace sps::lab
