// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <map>
#include <set>
#include <vector>

#include "model/cores.h"
#include "model/reservation.h"

namespace sps {

using CpuSet = std::set<int>;

inline constexpr double kDefaultCap = 0.90;
inline constexpr double kMaxCap = 0.95;

// The part of a reservation that one CPU serves.
struct Piece {
  int cpu;
  Duration time;  // on that CPU. A slower one needs more for the same work

  bool operator==(const Piece&) const = default;
};

struct Placement {
  Reservation reservation;
  std::vector<Piece> pieces;  // none: it holds nothing

  bool operator==(const Placement&) const = default;
};

// Keeps every CPU's U at or below a cap. A reservation's time is as on the fastest kind of core.
class Admission {
 public:
  // `cores` must outlive it. Without them, each CPU is a fast core.
  explicit Admission(double cap = kDefaultCap, const Cores* cores = nullptr)
      : cap_(cap), cores_(cores) {}

  // Finds room among `allowed`, as if `replaced` were released, and changes nothing. It stays on
  // the CPU of `replaced` if it can. Else it takes the fastest kind of core that has room, and of
  // those the emptiest. Only a reservation that no CPU could hold is split, because pieces need a
  // thread each. Throws Error if there is no room.
  [[nodiscard]] Placement place(const Reservation& reservation, const CpuSet& allowed,
                                const Placement& replaced = {}) const;

  // The most time that `place` can give those terms on one CPU. It may be zero.
  [[nodiscard]] Duration most_time(const Reservation& reservation, const CpuSet& allowed) const;

  void hold(const Placement& placement) { add(placement, 1); }
  void release(const Placement& placement) { add(placement, -1); }

  [[nodiscard]] double util(int cpu) const;
  // What is left of the cap, in fast CPUs.
  [[nodiscard]] double room(int cpu) const;
  [[nodiscard]] bool is_overfull(int cpu) const;
  [[nodiscard]] double cap() const { return cap_; }

  // The budget of a window for `piece`. A job's CPU time includes waking and going to sleep,
  // which its program cannot see, so a little is added out of the room above the cap.
  [[nodiscard]] Duration budget(const Reservation& reservation, const Piece& piece) const;

 private:
  void add(const Placement& placement, int sign);
  [[nodiscard]] Core core(int cpu) const { return cores_ ? core_of(*cores_, cpu) : Core{cpu}; }

  double cap_;
  const Cores* cores_;
  std::map<int, double> util_;
};

}  // namespace sps
