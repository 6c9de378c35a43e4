// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "agent/registry.h"
#include "control/config.h"
#include "control/state.h"

namespace sps {

// Tags a container's cgroup as its annotations ask, unless the administrator has tagged it.
// Throws Error if that would exceed `ceiling`, or if there is none.
const Group& tag_container(Registry& registry, const std::optional<Ceiling>& ceiling,
                           const Cgroup& cgroup, const Request& request);

// What the ceiling and the other groups leave for pods.
PodRoom find_pod_room(Registry& registry, const std::optional<Ceiling>& ceiling,
                      const CpuSet& online);

}  // namespace sps
