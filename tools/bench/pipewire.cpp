// SPDX-License-Identifier: GPL-2.0
// A PipeWire daemon of our own, without a session manager, D-Bus or devices.
#include <fmt/core.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "bench/program.h"
#include "model/error.h"

namespace sps::bench {
namespace {

// More than the daemon and pw-profiler together hold back from the log.
constexpr int kBufferedCycles = 200;

// Its main threads work in bursts, and in 0.3 have the same names as its audio threads.
constexpr double kPipewireHeadroom = 2.5;

// What a session manager would ask for: a port for each channel.
constexpr const char* kPorts = "adapter.auto-port-config = { mode = dsp position = preserve }";

// Returns the file's path. Of `modules`, the names lack their common prefix.
std::string write_config(const Launcher& launcher, const std::string& name,
                         const std::string& properties, std::vector<std::string> modules,
                         const std::string& objects = "") {
  modules.insert(modules.begin(), {"protocol-native", "client-node", "adapter"});
  if (launcher.real_time()) {
    modules.insert(modules.begin(), "rt");
  }
  std::string path = launcher.folder() + "/" + name;
  std::ofstream file(path);
  file << "context.properties = { support.dbus = false " << properties << " }\n"
       << "context.spa-libs = { audio.convert.* = audioconvert/libspa-audioconvert\n"
       << "                     support.* = support/libspa-support }\n"
       << "context.objects = [ " << objects << " ]\n"
       << "context.modules = [\n";
  for (const std::string& module : modules) {
    file << "{ name = libpipewire-module-" << module << " }\n";
  }
  if (!(file << "]" << std::endl)) {
    fail_errno("cannot write {}", path);
  }
  return path;
}

// pw-top counts the same in its column ERR. The log has a line for each cycle, or two for one that
// is late: 4 numbers for the driver and then 8 for the player, of which the seventh is its status.
long count_unfinished(const std::string& log) {
  constexpr int kStatusColumn = 11;
  constexpr long kFinished = 3;
  long unfinished = 0;
  std::ifstream lines(log);
  for (std::string line; std::getline(lines, line) && !lines.eof();) {
    std::istringstream columns(line);
    long value = 0;
    for (int column = 0; column < kStatusColumn; ++column) {
      columns >> value;
    }
    unfinished += !columns || value != kFinished ? 1 : 0;
  }
  return unfinished;
}

Program::Counter start_pipewire(Launcher& launcher, int frames) {
  const std::string quantum = fmt::format(
      "default.clock.quantum = {0} default.clock.min-quantum = {0} default.clock.max-quantum = {0}",
      frames);
  launcher.start(
      {"pipewire", "-c",
       write_config(launcher, "daemon.conf",
                    fmt::format("core.daemon = true core.name = pipewire-0 {}", quantum),
                    {"access", "link-factory", "profiler"},
                    fmt::format("{{ factory = adapter args = {{ node.name = sink factory.name = "
                                "support.null-audio-sink media.class = Audio/Sink "
                                "audio.position = [ FL FR ] {} }} }}",
                                kPorts))});
  launcher.wait_until("PipeWire answers", [&] { return launcher.succeeds({"pw-link", "-i"}); });

  // The rate is a CD's, so the player has to resample.
  launcher.start({"env", "PIPEWIRE_CONFIG_NAME=" + write_config(launcher, "player.conf", "", {}),
                  "pw-cat", "--playback", "--target", "0", "--rate", "44100", "--properties",
                  fmt::format("{{ node.name = player {} }}", kPorts), "-"});
  for (const std::string channel : {"FL", "FR"}) {
    launcher.wait_until("pw-cat is linked to the sink", [&] {
      return launcher.succeeds({"pw-link", "player:output_" + channel, "sink:playback_" + channel});
    });
  }

  const std::string log = launcher.folder() + "/cycles.log";
  std::filesystem::remove(log);
  launcher.start_outside({"pw-profiler", "--output", log});
  launcher.wait_until("pw-profiler logs cycles", [&] { return std::ifstream(log).peek() != EOF; });
  return [log] { return count_unfinished(log); };
}

}  // namespace

Program pipewire_program(int frames) {
  return {fmt::format("{} frames", frames),
          audio_period(frames),
          {"pipewire", "pw-cat", "pw-link", "pw-profiler"},
          "pipewire-bin",
          [frames](Launcher& launcher) { return start_pipewire(launcher, frames); },
          kBufferedCycles * audio_period(frames),
          kPipewireHeadroom};
}

}  // namespace sps::bench
