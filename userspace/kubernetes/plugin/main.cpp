// SPDX-License-Identifier: GPL-2.0
// sps-device-plugin: the link between a node's kubelet and its agent. It keeps no state.
#include <CLI/CLI.hpp>
#include <poll.h>
#include <sys/inotify.h>
#include <sys/signalfd.h>

#include <csignal>

#include "control/log.h"
#include "kernel/fd.h"
#include "kubernetes/plugin/plugin.h"

namespace sps::kubernetes {
namespace {

// A kubelet that starts may fail pods whose plug-in has not registered yet, so every moment counts.
// Its socket appears a little before it answers.
constexpr int kEagerTries = 50;
constexpr int kEagerGapMs = 10;
constexpr int kUsualGapMs = 1000;

// Takes the events of `changes`. Returns whether one is of the kubelet's socket.
bool kubelet_came(const Fd& changes) {
  bool came = false;
  alignas(inotify_event) std::array<char, 4096> events;
  for (ssize_t size = 0; (size = read(changes.get(), events.data(), events.size())) > 0;) {
    came = came || std::string_view(events.data(), size).find(kKubeletSocket) != std::string::npos;
  }
  return came;
}

// Registers again whenever the kubelet has restarted, until SIGINT or SIGTERM.
void serve(const Node& node) {
  sigset_t stops;
  sigemptyset(&stops);
  sigaddset(&stops, SIGINT);
  sigaddset(&stops, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stops, nullptr);
  const Fd signals(signalfd(-1, &stops, SFD_CLOEXEC));
  const Fd changes(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  if (inotify_add_watch(changes.get(), node.plugin_folder().c_str(), IN_CREATE) < 0) {
    log("warning: cannot watch {}, so a new kubelet is noticed late", node.plugin_folder());
  }
  std::array<pollfd, 2> waits{{{signals.get(), POLLIN, 0}, {changes.get(), POLLIN, 0}}};

  std::optional<Plugin> plugin;
  std::string complaint;
  for (int eager = 0; waits[0].revents == 0;) {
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
    // A try that fails makes our own socket anew, which is no reason for the next.
    bool came = kubelet_came(changes);
    if (!came) {
      poll(waits.data(), waits.size(), eager > 0 ? kEagerGapMs : kUsualGapMs);
      came = kubelet_came(changes);
    }
    eager = came ? kEagerTries : std::max(eager - 1, 0);
  }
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
