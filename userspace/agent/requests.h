// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>
#include <string_view>

#include "model/peer.h"

namespace sps {

struct Agent;

// The reply to one request on the control socket. Throws Error to refuse it.
std::string answer(Agent& agent, std::string_view text, const Peer& peer);

}  // namespace sps
