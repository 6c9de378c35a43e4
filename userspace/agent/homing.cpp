// SPDX-License-Identifier: GPL-2.0
#include "agent/homing.h"

#include "kernel/topology.h"
#include "model/error.h"

namespace sps {

CpuSet usable_cpus(const Reach& reach) {
  CpuSet cpus = reach.affinities.empty() ? reach.allowed : CpuSet();
  for (const CpuSet& affinity : reach.affinities) {
    cpus.merge(intersect(reach.allowed, affinity));
  }
  return cpus;
}

Placement find_homes(const Admission& admission, const Reservation& reservation, const Reach& reach,
                     const Placement& current) {
  CpuSet for_all = reach.allowed;
  const CpuSet for_some = usable_cpus(reach);
  for (const CpuSet& affinity : reach.affinities) {
    for_all = intersect(for_all, affinity);
  }
  CpuSet best = for_all;
  std::erase_if(best, [&](int cpu) { return reach.taken.contains(cpu); });

  for (const CpuSet& cpus : {best, for_all}) {
    if (cpus.empty() || cpus == for_some) {
      continue;
    }
    try {
      return admission.place(reservation, cpus, current);
    } catch (const Error&) {
      continue;
    }
  }
  return admission.place(reservation, for_some, current);
}

std::string find_fault(const Placement& placement, const Reach& reach) {
  const CpuSet homes = homes_of(placement);
  for (const CpuSet& affinity : reach.affinities) {
    if (intersect(homes, affinity).empty()) {
      return fmt::format(
          "threads pinned to CPU {} get no guarantee, because the group is served on CPU {}: let "
          "all its threads share a CPU that has room",
          format_cpu_list(affinity), format_cpu_list(homes));
    }
  }
  if (const CpuSet taken = intersect(homes, reach.overrun); !taken.empty()) {
    return fmt::format(
        "SCHED_FIFO, SCHED_RR or SCHED_DEADLINE tasks leave too little of CPU {}, and no other "
        "has room: move them, or allow the group another CPU",
        format_cpu_list(taken));
  }
  return "";
}

CpuSet homes_of(const Placement& placement) {
  CpuSet homes;
  for (const Piece& piece : placement.pieces) {
    homes.insert(piece.cpu);
  }
  return homes;
}

}  // namespace sps
