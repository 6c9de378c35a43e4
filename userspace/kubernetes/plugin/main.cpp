// SPDX-License-Identifier: GPL-2.0
// sps-device-plugin: the link between a node's kubelet and its agent. It keeps no state.
#include <CLI/CLI.hpp>

#include <csignal>

#include "agent/log.h"
#include "kubernetes/plugin/plugin.h"

namespace sps::kubernetes {
namespace {

// Registers again whenever the kubelet has restarted, until SIGINT or SIGTERM.
void serve(const Node& node) {
  sigset_t stops;
  sigemptyset(&stops);
  sigaddset(&stops, SIGINT);
  sigaddset(&stops, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stops, nullptr);
  const timespec interval{1, 0};

  std::optional<Plugin> plugin;
  std::string complaint;
  do {
    try {
      if (!plugin || !plugin->connected()) {
        plugin.emplace(node);
        complaint.clear();
        log("registered with the kubelet");
      }
    } catch (const Error& error) {
      if (std::exchange(complaint, error.what()) != error.what()) {
        log("waiting: {}", complaint);
      }
    }
  } while (sigtimedwait(&stops, nullptr, &interval) < 0);
}

int run(int argc, char** argv) {
  Node node;
  CLI::App app("Offers this node's reservable CPU time to Kubernetes, and tags the pods that ask.",
               "sps-device-plugin");
  app.set_version_flag("-V,--version", "sps-device-plugin " SPS_VERSION);
  app.option_defaults()->always_capture_default();
  app.add_option("--kubelet-dir", node.kubelet_dir, "Holds device-plugins/ and pod-resources/")
      ->check(CLI::ExistingDirectory);
  app.add_option("--runtime", node.runtime_socket, "The container runtime's socket");
  app.add_option("--cgroups", node.cgroup_root, "Where the node's whole cgroup tree is mounted")
      ->check(CLI::ExistingDirectory);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  serve(node);
  return 0;
}

}  // namespace
}  // namespace sps::kubernetes

int main(int argc, char** argv) { return sps::kubernetes::run(argc, argv); }
