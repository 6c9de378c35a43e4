// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <string>
#include <string_view>

namespace sps {

struct Agent;

// The reply to one request on the control socket. Throws Error to refuse it.
std::string answer(Agent& agent, std::string_view text, uid_t user);

}  // namespace sps
