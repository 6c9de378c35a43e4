// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <atomic>
#include <string>

#include "model/duration.h"

namespace sps::bench {

// An effect in a chain: it uses `cost` of CPU time in each cycle.
struct JackClient {
  // In memory that it shares with whoever started it.
  struct Score {
    std::atomic<bool> connected;
    std::atomic<long> cycles;
    std::atomic<long> xruns;
  };

  std::string server;
  std::string name;  // its ports are NAME:in and NAME:out
  std::string source;
  std::string destination;  // a port, or "" if the next client connects to it
  Duration cost;
  Score* score;

  // Waits for the server, and then works until SIGTERM. Throws Error.
  void run();
};

}  // namespace sps::bench
