// SPDX-License-Identifier: GPL-2.0
#include <fmt/core.h>

#include "bench/jack_client.h"
#include "bench/program.h"
#include "kernel/mapping.h"

namespace sps::bench {
namespace {

constexpr int kEffects = 3;
constexpr double kEffectLoad = 0.1;  // of a cycle, for each
constexpr const char* kJackServer = "sps-bench";

Program::Counter start_jack(Launcher& launcher, int frames) {
  launcher.start({"jackd", launcher.real_time() ? "--realtime" : "--no-realtime", "--name",
                  kJackServer, "-d", "dummy", "--rate", std::to_string(kSampleRate), "--period",
                  std::to_string(frames)});
  const Mapping<JackClient::Score> scores(kEffects);
  for (int i = 0; i < kEffects; ++i) {
    JackClient client{.server = kJackServer,
                      .name = fmt::format("effect{}", i),
                      .source = i == 0 ? "system:capture_1" : fmt::format("effect{}:out", i - 1),
                      .destination = i == kEffects - 1 ? "system:playback_1" : "",
                      .cost = scale(audio_period(frames), kEffectLoad),
                      .score = &scores[i]};
    launcher.fork("a JACK client", [&] { client.run(); });
    launcher.wait_until("a JACK client runs",
                        [&] { return client.score->connected && client.score->cycles > 0; });
  }
  // The server tells every client of every xrun.
  return [scores] { return scores[kEffects - 1].xruns.load(); };
}

}  // namespace

Program jack_program(int frames) {
  return {fmt::format("{} frames", frames),
          audio_period(frames),
          {"jackd"},
          "jackd2",
          [frames](Launcher& launcher) { return start_jack(launcher, frames); }};
}

}  // namespace sps::bench
