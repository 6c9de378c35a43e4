// SPDX-License-Identifier: GPL-2.0
// Calls to the node's kubelet and container runtime. All throw Error.
#pragma once

#include "kubernetes/pod.h"

namespace sps::kubernetes {

inline constexpr const char* kKubeletSocket = "kubelet.sock";

struct Node {
  std::string kubelet_dir = "/var/lib/kubelet";
  std::string runtime_socket = "/run/containerd/containerd.sock";
  std::string cgroup_root = "/sys/fs/cgroup";

  // Where the kubelet looks for us.
  [[nodiscard]] std::string plugin_folder() const { return kubelet_dir + "/device-plugins/"; }
  [[nodiscard]] std::string plugin_socket() const;
};

struct Sandbox {
  std::string pod_uid;
  Annotations annotations;
};

void register_plugin(const Node& node);
std::vector<Allotment> list_allotments(const Node& node);
Sandbox find_sandbox(const Node& node, const Allotment& pod);

}  // namespace sps::kubernetes
