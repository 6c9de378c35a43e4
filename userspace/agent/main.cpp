// SPDX-License-Identifier: GPL-2.0
#include <csignal>
#include <sstream>

#include "agent/agent.h"
#include "agent/claim.h"
#include "agent/log.h"
#include "kernel/event_loop.h"

namespace sps {
namespace {

void print_ejection(const Ejection& ejection) {
  std::istringstream dump(ejection.dump);
  for (std::string line; std::getline(dump, line);) {
    std::fprintf(stderr, "%s\n", printable(line).c_str());
  }
  log("the kernel ejected the scheduler: {}{}{}", ejection.reason,
      ejection.message.empty() ? "" : ": ", ejection.message);
}

int serve(const Options& options) {
  const Fd claim = claim_machine();
  const Fd signals = catch_signals({SIGINT, SIGTERM});
  std::signal(SIGPIPE, SIG_IGN);

  for (;;) {
    const std::optional<Ejection> ejection = Agent(options).run(signals.get());
    if (!ejection) {
      log("unloaded; tags are kept for the next start");
      return 0;
    }
    print_ejection(*ejection);
    if (!ejection->restart) {
      return ejection->error ? 1 : 0;
    }
  }
}

}  // namespace
}  // namespace sps

int main(int argc, char** argv) {
  try {
    const auto parsed = sps::parse_options(argc, argv);
    const auto* options = std::get_if<sps::Options>(&parsed);
    return options != nullptr ? sps::serve(*options) : std::get<int>(parsed);
  } catch (const std::exception& error) {
    sps::log("error: {}", error.what());
    return 1;
  }
}
