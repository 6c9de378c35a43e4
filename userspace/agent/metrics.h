// SPDX-License-Identifier: GPL-2.0
// Prometheus metrics.
#pragma once

#include <functional>
#include <memory>

#include "control/server.h"
#include "control/state.h"
#include "kernel/endpoint.h"

namespace sps {

// In the text format.
std::string format_metrics(const AgentState& agent, const GroupList& list);

// Answers HTTP's GET /metrics with what `metrics` returns. Throws Error.
std::unique_ptr<Server> serve_metrics(EventLoop& loop, const Endpoint& endpoint,
                                      std::function<std::string()> metrics);

}  // namespace sps
