// SPDX-License-Identifier: GPL-2.0
// The agent's and the hook's part in serving Kubernetes. `make test-cluster` tries the whole.
#include "control/json.h"
#include "kernel/commands.h"

namespace sps::test {
namespace {

class CountedPods : public KernelTest {
 protected:
  void start_with_ceiling() {
    save("/run/pods.toml",
         "metrics = 9464\n[containers]\nmax_reservation = '25%'\nmax_total = '80%'\n");
    start_agent({"--config", "/run/pods.toml"});
  }
};

TEST_F(CountedPods, KeepTheirNamesAndLeaveTheRoomForPodsAsItWas) {
  start_with_ceiling();
  tagged("manual", every(40ms, 4ms));
  Terms terms{every(40ms, 8ms)};
  ask_set(cgroup("container").path(), terms, Origin::kContainer);
  terms.service.pod = R"(studio/mi"xer)";
  EXPECT_THROW(ask_set(cgroup("pod").path(), terms), Error);
  ask_set("/pod", terms, Origin::kContainer);

  start_with_ceiling();
  EXPECT_EQ(state_of("/pod").pod, terms.service.pod);
  EXPECT_THAT(output_of("curl -sf --noproxy '*' 127.0.0.1:9464/metrics"),
              testing::AllOf(HasSubstr(R"(ok{cgroup="/pod",namespace="studio",pod="mi\"xer"} 1)"),
                             HasSubstr(R"(ok{cgroup="/container"} 1)")));
  const PodRoom room = ask_pod_room();
  EXPECT_NEAR(room.max_reservation, 0.25, 1e-6);
  EXPECT_NEAR(room.max_total, 0.8 - 0.2, 1e-6);
  ASSERT_EQ(room.cpus.size(), 1);
  EXPECT_NEAR(room.cpus[0].room, 0.9 - 0.1 - 0.2, 1e-6);

  const ScratchCgroup& box = cgroup("box");
  Json state{{"pid", start_hogs(box, 1).front()->pid()}};
  for (const char* mark : {"io.kubernetes.cri.container-type", "io.kubernetes.pod.uid", "other"}) {
    EXPECT_EQ(state_of(box).state, "") << "the hook has tagged a pod's container";
    state["annotations"] = {{"sps.period", "40ms"}, {"sps.reservation", "4ms"}, {mark, "sandbox"}};
    save("/run/state.json", state.dump());
    output_of("spsctl oci-hook </run/state.json");
  }
  EXPECT_EQ(state_of(box).state, "ok");
}

}  // namespace
}  // namespace sps::test
