// SPDX-License-Identifier: GPL-2.0
#include "kubernetes/offer.h"

#include <algorithm>

namespace sps::kubernetes {
namespace {

// So that 0.9 - 0.2 is 70. It is less than what admission overlooks.
constexpr double kRoundingPercent = 1e-6;

int whole_percent(double cpus) {
  return static_cast<int>(std::clamp(cpus * 100 + kRoundingPercent, 0.0, 1e9));
}

}  // namespace

int offer_percent(const PodRoom& room, const CpuSet& cpus) {
  const int largest = std::min(whole_percent(room.max_reservation), 100);
  int offer = largest == 0 ? 0 : whole_percent(room.max_total);
  for (int request = 1; request <= largest; ++request) {
    // The least that other pods must hold to leave no CPU with room for `request`.
    int blocking = 0;
    for (const CpuRoom& cpu : room.cpus) {
      blocking += cpus.contains(cpu.cpu) ? std::max(0, whole_percent(cpu.room) - request + 1) : 0;
    }
    offer = std::min(offer, blocking + request - 1);
  }
  return offer;
}

Devices devices_to_list(int percent, const std::vector<Allotment>& allotments) {
  Devices devices;
  for (const Allotment& pod : allotments) {
    devices.insert(pod.devices.begin(), pod.devices.end());
  }
  for (int number = 0; std::ssize(devices) < percent; ++number) {
    devices.insert(std::to_string(number));
  }
  return devices;
}

}  // namespace sps::kubernetes
