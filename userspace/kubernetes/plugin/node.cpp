// SPDX-License-Identifier: GPL-2.0
#include "kubernetes/plugin/node.h"

#include <device_plugin.grpc.pb.h>
#include <grpcpp/create_channel.h>
#include <pod_resources.grpc.pb.h>
#include <runtime.grpc.pb.h>

#include <algorithm>

namespace sps::kubernetes {
namespace {

constexpr const char* kSocketName = "scx_sps.sock";

// The kubelet waits 30 s for a container's start to be allowed, which takes three calls.
constexpr auto kCallTimeout = std::chrono::seconds(9);

// Each call connects anew, so it does not matter who has restarted since the last.
template <typename Service, typename Request, typename Reply>
Reply call(const char* peer, const std::string& socket,
           grpc::Status (Service::Stub::*method)(grpc::ClientContext*, const Request&, Reply*),
           const Request& request) {
  grpc::ChannelArguments arguments;
  arguments.SetString(GRPC_ARG_DEFAULT_AUTHORITY, "localhost");
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  typename Service::Stub stub(
      grpc::CreateCustomChannel("unix:" + socket, grpc::InsecureChannelCredentials(), arguments));
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + kCallTimeout);
  Reply reply;
  if (const grpc::Status status = (stub.*method)(&context, request, &reply); !status.ok()) {
    fail("cannot ask {} at {}: {}", peer, socket, status.error_message());
  }
  return reply;
}

}  // namespace

std::string Node::plugin_socket() const { return plugin_folder() + kSocketName; }

void register_plugin(const Node& node) {
  using Service = v1beta1::Registration;
  v1beta1::Plugin plugin;
  plugin.set_api_version("v1beta1");
  plugin.set_socket_name(kSocketName);
  plugin.set_resource(kResource);
  plugin.mutable_options()->set_pre_start_required(true);
  call<Service>("the kubelet", node.plugin_folder() + kKubeletSocket, &Service::Stub::Register,
                plugin);
}

std::vector<Allotment> list_allotments(const Node& node) {
  using Service = v1::PodResourcesLister;
  const v1::PodList list =
      call<Service>("the kubelet", node.kubelet_dir + "/pod-resources/kubelet.sock",
                    &Service::Stub::List, v1::ListRequest());
  std::vector<Allotment> allotments;
  for (const auto& pod : list.pods()) {
    Devices ours;
    for (const auto& container : pod.containers()) {
      for (const auto& devices : container.devices()) {
        if (devices.resource() == kResource) {
          ours.insert(devices.ids().begin(), devices.ids().end());
        }
      }
    }
    allotments.push_back({pod.pod_namespace(), pod.name(), std::move(ours)});
  }
  return allotments;
}

Sandbox find_sandbox(const Node& node, const Allotment& pod) {
  using Service = runtime::v1::RuntimeService;
  runtime::v1::SandboxQuery query;
  auto& labels = *query.mutable_filter()->mutable_labels();
  labels["io.kubernetes.pod.namespace"] = pod.pod_namespace;
  labels["io.kubernetes.pod.name"] = pod.pod_name;
  const runtime::v1::SandboxList list = call<Service>("the container runtime", node.runtime_socket,
                                                      &Service::Stub::ListPodSandbox, query);
  // Those of an earlier pod of that name may linger.
  const auto& sandboxes = list.sandboxes();
  const auto newest = std::max_element(sandboxes.begin(), sandboxes.end(), [](auto& a, auto& b) {
    return a.created_ns() < b.created_ns();
  });
  if (newest == sandboxes.end()) {
    fail("the container runtime at {} does not know the pod: name the kubelet's with --runtime",
         node.runtime_socket);
  }
  return {newest->metadata().pod_uid(),
          {newest->annotations().begin(), newest->annotations().end()}};
}

}  // namespace sps::kubernetes
