// SPDX-License-Identifier: GPL-2.0
#include "kubernetes/plugin/plugin.h"

#include <device_plugin.grpc.pb.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <unistd.h>

#include <atomic>
#include <future>

#include "control/calls.h"
#include "control/log.h"
#include "kernel/topology.h"
#include "kubernetes/offer.h"

namespace sps::kubernetes {
namespace {

constexpr auto kOfferInterval = std::chrono::seconds(1);

// The kubelet fails a pod that arrives while nothing is offered. So the offer outlasts a restart
// of the agent, during which such a pod only waits.
constexpr auto kAgentGrace = std::chrono::seconds(10);

// Throws Error if the agent does not answer.
int ask_offer() {
  // This is a pod too, so it has the CPUs that pods have.
  return offer_percent(ask_pod_room(), affinity_of(getpid()).value_or(CpuSet()));
}

// A kubelet that is starting takes offers before it tells of its pods.
std::optional<std::vector<Allotment>> try_to_list(const Node& node) {
  try {
    return list_allotments(node);
  } catch (const Error&) {
    return std::nullopt;
  }
}

void reserve(const Node& node, const Devices& devices) {
  const Allotment pod = find_allotment(list_allotments(node), devices);
  const Sandbox sandbox = find_sandbox(node, pod);
  Terms terms = pod_terms(static_cast<int>(pod.devices.size()), sandbox.annotations);
  terms.service.pod = pod.pod_namespace + "/" + pod.pod_name;
  const GroupState group =
      ask_set(find_pod_cgroup(node.cgroup_root, sandbox.pod_uid), terms, Origin::kContainer);
  if (group.state == "degraded") {
    fail("{}", group.note);
  }
  log("the pod {} has {}% of a CPU", terms.service.pod, pod.devices.size());
}

v1beta1::DeviceList list_devices(const Devices& ids) {
  v1beta1::DeviceList list;
  for (const std::string& id : ids) {
    auto* device = list.add_devices();
    device->set_id(id);
    device->set_health("Healthy");
  }
  return list;
}

}  // namespace

class Plugin::Service : public v1beta1::DevicePlugin::Service {
 public:
  explicit Service(Node node) : node_(std::move(node)) {
    server_ =
        grpc::ServerBuilder()
            .AddListeningPort("unix:" + node_.plugin_socket(), grpc::InsecureServerCredentials())
            .RegisterService(this)
            .BuildAndStart();
    if (!server_) {
      fail("cannot listen at {}: run as root, and name the kubelet's folder with --kubelet-dir",
           node_.plugin_socket());
    }
  }

  ~Service() override {
    end_.set_value();
    server_->Shutdown(std::chrono::system_clock::now());
  }

  [[nodiscard]] bool connected() const {
    return !hung_up_ && access(node_.plugin_socket().c_str(), F_OK) == 0;
  }

  grpc::Status GetDevicePluginOptions(grpc::ServerContext* /*context*/,
                                      const v1beta1::Nothing* /*request*/,
                                      v1beta1::Options* options) override {
    options->set_pre_start_required(true);
    return grpc::Status::OK;
  }

  grpc::Status ListAndWatch(grpc::ServerContext* context, const v1beta1::Nothing* /*request*/,
                            grpc::ServerWriter<v1beta1::DeviceList>* writer) override {
    std::optional<int> offered;
    std::optional<Devices> listed;
    std::vector<Allotment> allotments;
    const auto offer = [&](int percent, const char* reason) {
      if (std::exchange(offered, percent) != percent) {
        log("offering {} of {}{}{}", percent, kResource, percent == 0 ? ": " : "",
            percent == 0 ? reason : "");
      }
      allotments = try_to_list(node_).value_or(allotments);
      const Devices devices = devices_to_list(percent, allotments);
      if (std::exchange(listed, devices) != devices) {
        writer->Write(list_devices(devices));
      }
    };
    for (auto answered = std::chrono::steady_clock::now(); !context->IsCancelled();) {
      try {
        offer(ask_offer(), "the agent has no room, or its configuration has no [containers]");
        answered = std::chrono::steady_clock::now();
      } catch (const std::exception& error) {
        if (std::chrono::steady_clock::now() > answered + kAgentGrace) {
          offer(0, error.what());
        }
      }
      if (ended_.wait_for(kOfferInterval) == std::future_status::ready) {
        break;
      }
    }
    hung_up_ = true;
    return grpc::Status::OK;
  }

  // It is not yet known which pod this is for, and a container needs nothing from us.
  grpc::Status Allocate(grpc::ServerContext* /*context*/, const v1beta1::AllocateRequest* request,
                        v1beta1::AllocateReply* reply) override {
    while (reply->containers_size() < request->containers_size()) {
      reply->add_containers();
    }
    return grpc::Status::OK;
  }

  // The kubelet shows a refusal in the pod's status and events, and tries again later.
  grpc::Status PreStartContainer(grpc::ServerContext* /*context*/,
                                 const v1beta1::Container* container,
                                 v1beta1::Nothing* /*reply*/) override {
    try {
      reserve(node_, {container->device_ids().begin(), container->device_ids().end()});
      return grpc::Status::OK;
    } catch (const std::exception& error) {
      log("a container may not start: {}", error.what());
      return {grpc::FAILED_PRECONDITION, "scx_sps: " + printable(error.what())};
    }
  }

 private:
  Node node_;
  std::atomic<bool> hung_up_ = false;
  std::promise<void> end_;
  std::future<void> ended_ = end_.get_future();
  std::unique_ptr<grpc::Server> server_;
};

Plugin::Plugin(const Node& node) : service_(std::make_unique<Service>(node)) {
  register_plugin(node);
}

Plugin::~Plugin() = default;

bool Plugin::connected() const { return service_->connected(); }

}  // namespace sps::kubernetes
