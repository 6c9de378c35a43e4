// SPDX-License-Identifier: GPL-2.0
// Finding a group homes that its threads can use.
#pragma once

#include <sys/types.h>

#include <set>
#include <string>
#include <vector>

#include "model/admission.h"

namespace sps {

// Where a group may run.
struct Reach {
  CpuSet allowed;                 // online, and in its cpuset
  std::set<CpuSet> affinities{};  // of the threads that its tag selects
  CpuSet taken{};    // CPUs of which higher scheduling classes take so much that others are better
  CpuSet overrun{};  // those of them that have too little left for their reservations
  std::string no_match{};  // the warning, if it has threads and the reservation serves none
};

// Prefers CPUs that every thread may use and that are not taken, and settles for ones that some
// thread may use. `current` is what the group holds now. Throws Error if there is no room.
Placement find_homes(const Admission& admission, const Reservation& reservation, const Reach& reach,
                     const Placement& current);

// Those that some thread may use.
CpuSet usable_cpus(const Reach& reach);

// Why `placement` does not keep the promise, or "".
std::string find_fault(const Placement& placement, const Reach& reach);

CpuSet homes_of(const Placement& placement);

}  // namespace sps
