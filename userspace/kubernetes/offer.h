// SPDX-License-Identifier: GPL-2.0
// How much a node offers to pods.
//
// kube-scheduler only adds up what pods ask for, but each pod must fit on one CPU. Two CPUs with
// 90% each cannot offer 180: pods of 80 and 80 leave no place for one of 20. So the offer is the
// largest sum under which the next pod always fits, wherever the others were put and whichever of
// them have left. It does not depend on the pods, so kube-scheduler never acts on a stale one.
#pragma once

#include "control/state.h"
#include "kubernetes/pod.h"

namespace sps::kubernetes {

// In percent of one CPU, for pods that run on `cpus`.
int offer_percent(const PodRoom& room, const CpuSet& cpus);

// The devices to list for an offer of `percent`. Those that pods hold are always among them, since
// the kubelet does not restart a container whose devices are gone. Free ones fill up to the offer.
Devices devices_to_list(int percent, const std::vector<Allotment>& allotments);

}  // namespace sps::kubernetes
