// SPDX-License-Identifier: GPL-2.0
// The agent's state, as its clients see it.
#pragma once

#include "control/state.h"

namespace sps {

struct Agent;
struct Group;

GroupState survey_group(Agent& agent, const Group& group);
GroupList survey_groups(Agent& agent);
AgentState survey_agent(Agent& agent);

}  // namespace sps
