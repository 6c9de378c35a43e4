// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "bench/session.h"

namespace sps::bench {

// An unmodified mpv beside CPU hogs and a request/response server.
class PlayerBench {
 public:
  // Has ffmpeg make a clip, and plays it alone to see what to reserve. Throws Error.
  explicit PlayerBench(const rig::Timing& timing);

  void measure(const Trial& trial) const;

  [[nodiscard]] const Reservation& reservation() const { return reservation_; }
  [[nodiscard]] double demand() const { return demand_; }  // in CPUs

 private:
  rig::Timing timing_;
  Fd clip_;
  double demand_ = 0;
  Reservation reservation_;
};

}  // namespace sps::bench
