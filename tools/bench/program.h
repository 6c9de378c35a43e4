// SPDX-License-Identifier: GPL-2.0
// Unmodified programs that count their own failures.
#pragma once

#include "bench/launcher.h"

namespace sps::bench {

struct Program {
  // The failures so far.
  using Counter = std::function<long()>;

  std::string name;  // "64 frames"
  Duration period;
  std::vector<std::string> commands;  // that it needs in PATH
  std::string packages;               // Debian's, which have them
  // Returns once the program is at work. Throws Error.
  std::function<Counter(Launcher&)> start;
  Duration lag{};         // until a failure shows in its count
  double headroom = 1.5;  // what to reserve, as a multiple of its mean demand
};

inline constexpr int kSampleRate = 48'000;

inline Duration audio_period(int frames) {
  return Duration(std::chrono::seconds(frames)) / kSampleRate;
}

// jackd's dummy driver, and a chain of three clients. A failure is an xrun.
Program jack_program(int frames);

// pw-cat, playing into a null sink. A failure is a cycle in which it did not finish.
Program pipewire_program(int frames);

// Live video through three queues. A failure is a dropped frame.
Program gstreamer_program();

// These two play a clip of `length`. For mpv a failure is a dropped frame, and for `ffmpeg -re` one
// that comes over a frame's time later than the promptest.
Program mpv_program(Duration length);
Program ffmpeg_program(Duration length);

}  // namespace sps::bench
