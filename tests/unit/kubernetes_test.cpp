// SPDX-License-Identifier: GPL-2.0
// What the device plug-in decides, without a cluster.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <random>

#include "control/tag.h"
#include "kubernetes/offer.h"
#include "kubernetes/pod.h"

namespace sps::kubernetes {
namespace {

using namespace std::chrono_literals;

auto refuses_with(const char* cause) {
  return testing::ThrowsMessage<Error>(testing::HasSubstr(cause));
}

int offer_of(double each, double total, const std::vector<double>& rooms) {
  PodRoom room{each, total, {}};
  CpuSet cpus;
  for (const double free : rooms) {
    const int cpu = static_cast<int>(cpus.size());
    room.cpus.push_back({cpu, free});
    cpus.insert(cpu);
  }
  return offer_percent(room, cpus);
}

TEST(Offer, LeavesOutWhatCouldBeLostBetweenCpus) {
  EXPECT_EQ(offer_of(0.25, 100, {0.9}), 90);
  EXPECT_EQ(offer_of(0.25, 100, {0.9, 0.9}), 156);
  EXPECT_EQ(offer_of(0.10, 100, std::vector(8, 0.9)), 657);
  EXPECT_EQ(offer_of(0.25, 100, std::vector(8, 0.9)), 552);
  EXPECT_EQ(offer_of(0.50, 100, std::vector(8, 0.9)), 377);
  EXPECT_EQ(offer_of(0.90, 100, std::vector(8, 0.9)), 97);
}

TEST(Offer, DrawsNoPodThatIsLargerThanEveryRoom) {
  EXPECT_EQ(offer_of(0.25, 100, {0.9 - 0.7, 0.2, 0.2}), 20);
  EXPECT_EQ(offer_of(2, 100, {0.9, 0.9, 0.9}), 90);
}

TEST(Offer, KeepsToTheCeilingAndThePodsCpus) {
  EXPECT_EQ(offer_of(0.25, 0.6, {0.9, 0.9}), 60);
  EXPECT_EQ(offer_of(0, 0, {0.9, 0.9}), 0);
  EXPECT_EQ(offer_of(0.005, 1, {0.9}), 0);
  EXPECT_EQ(offer_percent({0.25, 100, {{0, 0.9}, {1, 0.5}}}, {1, 2}), 50);
  EXPECT_EQ(offer_percent({0.25, 100, {{0, 0.9}}}, {}), 0);
}

TEST(Offer, KeepsListingWhatPodsHoldWhenItShrinks) {
  const std::vector<Allotment> pods{
      {"a", "one", {"1", "70"}}, {"a", "two", {"89"}}, {"a", "no", {}}};
  EXPECT_EQ(devices_to_list(5, pods), (Devices{"0", "1", "2", "70", "89"}));
  EXPECT_EQ(devices_to_list(2, pods), (Devices{"1", "70", "89"}));
  EXPECT_EQ(devices_to_list(0, pods), (Devices{"1", "70", "89"}));
  EXPECT_EQ(devices_to_list(2, {}), (Devices{"0", "1"}));
  // So pods that come and go under a steady offer cause no new list.
  EXPECT_EQ(devices_to_list(90, pods), devices_to_list(90, {}));
}

// Plays kube-scheduler, which only adds up, against the real admission.
TEST(Offer, CanAlwaysBePlaced) {
  std::mt19937 random(1);
  const auto up_to = [&](int most) { return std::uniform_int_distribution(1, most)(random); };
  const std::vector<std::string> periods{"40ms", "60Hz", "1.333ms", "900us"};
  int placed = 0;
  for (int node = 0; node < 100; ++node) {
    const int largest = 9 + up_to(85);
    Admission admission;
    CpuSet cpus;
    std::vector<double> rooms;
    for (int cpu = 0, count = up_to(6); cpu < count; ++cpu) {
      admission.hold({{1s, 1s, {}}, {{cpu, up_to(2) == 1 ? 0ms : up_to(700) * 1ms}}});
      rooms.push_back(admission.cap() - admission.util(cpu));
      cpus.insert(cpu);
    }
    int free = offer_of(largest / 100.0, 100, rooms);
    std::vector<std::pair<int, Placement>> pods;
    for (int step = 0; step < 300; ++step) {
      if (const int percent = std::min(6 + up_to(largest - 6), free); percent > 6) {
        const Terms terms = pod_terms(percent, {{"sps.period", periods[up_to(4) - 1]}});
        ASSERT_NO_THROW(pods.emplace_back(percent, admission.place(terms.reservation, cpus)));
        admission.hold(pods.back().second);
        free -= percent;
        ++placed;
      } else if (!pods.empty()) {
        const auto leaving = pods.begin() + up_to(static_cast<int>(pods.size())) - 1;
        admission.release(leaving->second);
        free += leaving->first;
        pods.erase(leaving);
      }
    }
  }
  EXPECT_GT(placed, 10000);
}

TEST(PodTerms, TakeTheAmountThatWasAskedFor) {
  EXPECT_EQ(pod_terms(25, {{"sps.period", "40ms"}, {"team", "audio"}}),
            (Terms{{40ms, 40ms, 10ms}}));
  EXPECT_EQ(pod_terms(25, {{"sps.period", "40ms"}, {"sps.deadline", "8ms"}}).reservation,
            (Reservation{40ms, 8ms, 2ms}));
  EXPECT_NEAR(pod_terms(25, {{"sps.period", "500us"}}).reservation.load(), 0.25, 1e-9);
  EXPECT_EQ(
      pod_terms(5, {{"sps.period", "1s"}, {"sps.threads", "mix*"}, {"sps.early", "true"}}).service,
      (Service{"mix*", true}));
}

TEST(PodTerms, NameWhatIsWrong) {
  const auto terms = [](int percent, const char* key, const char* value) {
    Annotations annotations{{key, value}};
    annotations.emplace("sps.period", "40ms");
    return [=] { pod_terms(percent, annotations); };
  };
  EXPECT_THAT(terms(25, "sps.period", "40"), refuses_with("sps.period: '40' has no unit"));
  EXPECT_THAT(terms(25, "sps.period", ""), refuses_with("the annotation sps.period"));
  EXPECT_THAT(terms(25, "sps.deadline", "1s"), refuses_with("the annotation sps.deadline"));
  EXPECT_THAT(terms(25, "sps.early", "yes"), refuses_with("neither true nor false"));
  EXPECT_THAT(terms(25, "sps.reservation", "30ms"), refuses_with("annotation sps.reservation"));
  EXPECT_THAT(terms(25, "sps.peroid", "10ms"), refuses_with("annotation sps.peroid"));
  EXPECT_THAT(terms(1, "sps.period", "500us"), refuses_with(kResource));
  EXPECT_THAT(terms(3, "sps.period", "500us"), refuses_with("3% of 500us is too short"));
}

TEST(Allotment, IsFoundByAnyOfItsDevices) {
  const std::vector<Allotment> all{{"a", "none", {}}, {"a", "x", {"1", "2"}}, {"b", "x", {"3"}}};
  EXPECT_EQ(&find_allotment(all, {"2"}), &all[1]);
  EXPECT_EQ(&find_allotment(all, {"3", "7"}), &all[2]);
  EXPECT_THAT([&] { find_allotment(all, {"7"}); }, refuses_with("init container"));
  EXPECT_THAT([&] { find_allotment(all, {}); }, refuses_with("lists no pod"));
}

TEST(PodCgroup, IsFoundUnderEitherDriver) {
  const std::string root = fmt::format("{}/cgroups-{}", testing::TempDir(), getpid());
  for (const char* name :
       {"/kubepods/pod12-ab", "/kubepods/burstable/pod12-ab", "/kubepods/besteffort/pod12-ab",
        "/kubepods.slice/kubepods-pod12_ab.slice",
        "/kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod12_ab.slice"}) {
    std::filesystem::create_directories(root + name);
    std::filesystem::create_directories(root + "/user.slice/pod34");
    EXPECT_EQ(find_pod_cgroup(root, "12-ab"), name);
    EXPECT_THAT([&] { find_pod_cgroup(root, "34"); }, refuses_with("has no cgroup"));
    std::filesystem::remove_all(root);
  }
}

TEST(PodTag, KeepsThePodsName) {
  Tag tag{{Terms{{40ms, 40ms, 10ms}}}, {0}};
  tag.request[0].service.pod = "studio/mixer";
  EXPECT_EQ(decode_tag(encode_tag(tag)), tag);
  const std::string too_long = "a/" + std::string(400, 'b');
  for (const char* bad : {"mixer", "/mixer", "a/b/c", too_long.c_str()}) {
    tag.request[0].service.pod = bad;
    EXPECT_THAT([&] { decode_tag(encode_tag(tag)); }, refuses_with("NAMESPACE/NAME"));
  }
}

}  // namespace
}  // namespace sps::kubernetes
