// SPDX-License-Identifier: GPL-2.0
// The two programs that play a clip.
#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "bench/program.h"
#include "model/error.h"

namespace sps::bench {
namespace {

constexpr Duration kClipFrame = std::chrono::milliseconds(40);

// Encodes two seconds and repeats them, since encoding is slow in an emulator.
void make_clip(const Launcher& launcher, const char* size, Duration length) {
  const std::string script = fmt::format(
      "test -e clip.mkv || {{ "
      "ffmpeg -nostdin -v error -f lavfi -i testsrc2=size={}:rate=25 -f lavfi -i sine -t 2 "
      "-c:v mpeg4 -q:v 3 -g 25 -c:a pcm_s16le piece.mkv && "
      "ffmpeg -nostdin -v error -stream_loop {} -i piece.mkv -c copy clip.mkv; }}",
      size, length / std::chrono::seconds(2));
  if (!launcher.succeeds({"sh", "-c", script})) {
    fail("ffmpeg did not make the clip: see that it has the mpeg4 encoder");
  }
}

// By mpv's latest status line.
std::optional<long> dropped_in(const std::string& text) {
  const std::size_t at = text.rfind("dropped ");
  std::istringstream line(at == std::string::npos ? "" : text.substr(at));
  std::string word;
  long by_output = 0;
  long by_decoder = 0;
  line >> word >> by_output >> by_decoder;
  return line ? std::optional(by_output + by_decoder) : std::nullopt;
}

// For each frame, ffmpeg's `log` has the time in seconds at which it was decoded, less its own.
std::vector<double> lags_in(const std::string& log) {
  std::vector<double> lags;
  std::istringstream lines(log);
  for (std::string line; std::getline(lines, line) && !lines.eof();) {
    if (double lag = 0; std::istringstream(line) >> lag) {
      lags.push_back(lag);
    }
  }
  return lags;
}

}  // namespace

Program mpv_program(Duration length) {
  const auto start = [length](Launcher& launcher) -> Program::Counter {
    make_clip(launcher, "854x480", length);
    const rig::Process& mpv = launcher.start_favoured(
        {"mpv", "--no-config", "--load-scripts=no", "--osc=no", "--ytdl=no", "--vo=null",
         "--ao=null", "--input-terminal=no",
         "--term-status-msg=dropped ${frame-drop-count} ${decoder-frame-drop-count} ", "clip.mkv"});
    const auto dropped = [&mpv] { return dropped_in(mpv.out() + mpv.err()); };
    launcher.wait_until("mpv plays", [&] { return dropped().has_value(); });
    return [=] { return dropped().value_or(0); };
  };
  return {"25 fps", kClipFrame, {"mpv", "ffmpeg"}, "mpv and ffmpeg", start};
}

Program ffmpeg_program(Duration length) {
  const auto start = [length](Launcher& launcher) -> Program::Counter {
    make_clip(launcher, "640x360", length);
    const rig::Process& ffmpeg = launcher.start_favoured(
        {"ffmpeg", "-nostdin", "-v", "error", "-re", "-i", "clip.mkv", "-an", "-vf",
         "setpts='PTS+0*print(time(0)-T,16)'", "-f", "null", "-"});
    launcher.wait_until("ffmpeg streams", [&] { return !lags_in(ffmpeg.err()).empty(); });
    return [&ffmpeg] {
      const std::vector<double> lags = lags_in(ffmpeg.err());
      const double limit = std::ranges::min(lags) + ratio(kClipFrame, std::chrono::seconds(1));
      return std::ranges::count_if(lags, [&](double lag) { return lag > limit; });
    };
  };
  return {"25 fps", kClipFrame, {"ffmpeg"}, "ffmpeg", start};
}

}  // namespace sps::bench
