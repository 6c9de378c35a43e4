// SPDX-License-Identifier: GPL-2.0
// From what Kubernetes knows of a pod to a tag.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "model/terms.h"

namespace sps::kubernetes {

// Each of its devices is 1% of a CPU.
inline constexpr const char* kResource = "scx-sps/cpu-percent";

using Devices = std::set<std::string>;
using Annotations = std::map<std::string, std::string>;

// What the kubelet has allotted to all of a pod's containers.
struct Allotment {
  std::string pod_namespace;
  std::string pod_name;
  Devices devices;
};

// The allotment that a container with `devices` belongs to. Throws Error if there is none.
const Allotment& find_allotment(const std::vector<Allotment>& allotments, const Devices& devices);

// Terms that take `percent` of a CPU's room, and never more. Throws Error with the annotation that
// is wrong.
Terms pod_terms(int percent, const Annotations& annotations);

// The name of the cgroup that the kubelet made for a pod, in the tree that is mounted at `root`.
// Throws Error if there is none.
std::string find_pod_cgroup(const std::string& root, const std::string& pod_uid);

}  // namespace sps::kubernetes
