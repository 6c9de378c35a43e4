// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <memory>

#include "kubernetes/plugin/node.h"

namespace sps::kubernetes {

// Serves the kubelet for as long as it lives. It offers the agent's room as devices, and lets a
// container that has some start only once its pod's cgroup is tagged.
class Plugin {
 public:
  // Registers with the kubelet. Throws Error.
  explicit Plugin(const Node& node);
  ~Plugin();

  // False once the kubelet has hung up, or has removed our socket as it does when it starts.
  [[nodiscard]] bool connected() const;

 private:
  class Service;
  std::unique_ptr<Service> service_;
};

}  // namespace sps::kubernetes
