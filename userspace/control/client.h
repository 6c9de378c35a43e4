// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>

#include "control/json.h"
#include "control/socket.h"

namespace sps {

// Returns the agent's reply. Throws Error if there is no agent, or with its refusal.
Json ask_agent(const Json& request, const std::string& path = kSocketPath);

}  // namespace sps
