// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace sps::bench {

// While it lives, the services that load sched_ext schedulers are stopped.
class PausedServices {
 public:
  PausedServices();  // throws Error, and then all are running again
  PausedServices(const PausedServices&) = delete;
  PausedServices& operator=(const PausedServices&) = delete;
  ~PausedServices() { resume(); }

  // Starts those that were active. Says on standard error if one fails, and then returns false.
  bool resume() noexcept;

 private:
  void stop(const std::string& service);

  std::optional<std::string> scheduler_;  // that was loaded
  std::vector<std::string> stopped_;
};

}  // namespace sps::bench
