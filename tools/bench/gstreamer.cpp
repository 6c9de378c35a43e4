// SPDX-License-Identifier: GPL-2.0
#include <fmt/core.h>

#include <sstream>

#include "bench/program.h"

namespace sps::bench {
namespace {

constexpr int kFrameRate = 30;

// Each queue starts a thread. The sink drops late frames by the rule of GStreamer's video sinks.
constexpr const char* kPipeline =
    "videotestsrc is-live=true ! video/x-raw,format=I420,width=256,height=144,framerate={}/1 "
    "! queue ! videoconvert ! video/x-raw,format=BGRx "
    "! queue ! videoscale ! video/x-raw,width=320,height=180 "
    "! queue ! fakesink sync=true qos=true max-lateness=5000000";

// Whichever element drops a frame posts one such message.
long count_drops(const std::string& messages) {
  long drops = 0;
  for (std::size_t at = 0; (at = messages.find("(qos): ", at)) != std::string::npos; ++at) {
    ++drops;
  }
  return drops;
}

Program::Counter start_gstreamer(Launcher& launcher) {
  Launcher::Command command{"gst-launch-1.0", "--messages"};
  std::istringstream words(fmt::format(kPipeline, kFrameRate));
  for (std::string word; words >> word;) {
    command.push_back(word);
  }
  const rig::Process& process = launcher.start_favoured(command);
  launcher.wait_until("the pipeline plays",
                      [&] { return process.out().find("(async-done)") != std::string::npos; });
  return [&process] { return count_drops(process.out()); };
}

}  // namespace

Program gstreamer_program() {
  return {fmt::format("{} fps", kFrameRate),
          Duration(std::chrono::seconds(1)) / kFrameRate,
          {"gst-launch-1.0"},
          "gstreamer1.0-tools and gstreamer1.0-plugins-base",
          start_gstreamer};
}

}  // namespace sps::bench
