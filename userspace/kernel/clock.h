// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <ctime>

#include "model/duration.h"

namespace sps {

inline Duration from_timespec(const timespec& time) {
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

inline timespec to_timespec(Duration time) {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
  return {seconds.count(), (time - seconds).count()};
}

// CLOCK_MONOTONIC is also the BPF scheduler's clock.
inline Duration read_clock(clockid_t clock = CLOCK_MONOTONIC) {
  timespec now{};
  clock_gettime(clock, &now);
  return from_timespec(now);
}

}  // namespace sps
