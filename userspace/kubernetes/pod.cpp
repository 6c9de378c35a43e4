// SPDX-License-Identifier: GPL-2.0
#include "kubernetes/pod.h"

#include <algorithm>
#include <array>
#include <filesystem>

namespace sps::kubernetes {
namespace {

constexpr std::array<std::string_view, 4> kAnnotations{"sps.period", "sps.deadline", "sps.threads",
                                                       "sps.early"};

TermsText read_annotations(const Annotations& annotations) {
  for (const auto& [key, value] : annotations) {
    if (key.starts_with("sps.") && std::ranges::count(kAnnotations, key) == 0) {
      fail(
          "a pod cannot have the annotation {}: its reservation is its amount of {}, and it may "
          "add sps.period, sps.deadline, sps.threads and sps.early",
          key, kResource);
    }
  }
  TermsText terms = TermsText::read([&](const std::string& name) {
    const auto found = annotations.find("sps." + name);
    return found == annotations.end() ? std::nullopt : std::optional(found->second);
  });
  terms.period = terms.period.value_or("auto");
  return terms;
}

}  // namespace

const Allotment& find_allotment(const std::vector<Allotment>& allotments, const Devices& devices) {
  // An init container is not listed, but hands its devices on to the containers after it.
  const auto found = std::ranges::find_if(allotments, [&](const Allotment& allotment) {
    return std::ranges::find_first_of(allotment.devices, devices) != allotment.devices.end();
  });
  if (found == allotments.end()) {
    fail(
        "the kubelet lists no pod with this {}: ask for it in a container that is no init "
        "container",
        kResource);
  }
  return *found;
}

Terms pod_terms(int percent, const Annotations& annotations) {
  TermsText text = read_annotations(annotations);
  text.reservation = fmt::format("{}%", percent);
  Terms terms;
  try {
    terms = text.parse();
  } catch (const TermError& error) {
    if (std::string_view(error.term) == "reservation") {
      fail("{}: {}", kResource, error.what());
    }
    fail("the annotation sps.{}: {}", error.term, error.what());
  }
  // Admission counts a part of the deadline, and adds the cost of switching very often.
  Reservation& reservation = terms.reservation;
  reservation.time = reservation.deadline * percent / 100 - reservation.overhead();
  if (reservation.time < kMinReservation) {
    fail("{}% of {} is too short to enforce: ask for more {}, or give a longer period", percent,
         format_duration(reservation.deadline), kResource);
  }
  return terms;
}

std::string find_pod_cgroup(const std::string& root, const std::string& pod_uid) {
  std::string escaped = pod_uid;
  std::ranges::replace(escaped, '-', '_');
  // By the pod's class, under the kubelet's drivers cgroupfs and systemd.
  std::vector<std::string> names{"/kubepods/pod" + pod_uid,
                                 fmt::format("/kubepods.slice/kubepods-pod{}.slice", escaped)};
  for (const char* qos : {"burstable", "besteffort"}) {
    names.push_back(fmt::format("/kubepods/{}/pod{}", qos, pod_uid));
    names.push_back(
        fmt::format("/kubepods.slice/kubepods-{0}.slice/kubepods-{0}-pod{1}.slice", qos, escaped));
  }
  for (const std::string& name : names) {
    std::error_code absent;
    if (std::filesystem::is_directory(root + name, absent)) {
      return name;
    }
  }
  fail(
      "the pod {} has no cgroup in {}: leave the kubelet's cgroupRoot and cgroupsPerQOS at their "
      "defaults",
      pod_uid, root);
}

}  // namespace sps::kubernetes
