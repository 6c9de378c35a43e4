// SPDX-License-Identifier: GPL-2.0
#include "bench/player.h"

#include <sys/mman.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <sstream>

#include "rig/gate.h"

namespace sps::bench {
namespace {

using namespace std::chrono_literals;
using namespace sps::rig;

constexpr Duration kFrame = 40ms;
constexpr double kHeadroom = 1.5;
constexpr int kHogs = 4;
constexpr Duration kRequestGap = 10ms;
constexpr Duration kRequestCost = 1ms;

// Children inherit the descriptor, and nothing is left behind.
std::string path_of(const Fd& file) { return fmt::format("/proc/self/fd/{}", file.get()); }

// Encodes two seconds and repeats them, since encoding is slow in an emulator.
Fd make_clip(Duration length) {
  const Fd piece(memfd_create("piece", 0));
  Fd clip(memfd_create("clip", 0));
  const Outcome outcome = shell(fmt::format(
      "ffmpeg -v error -y -f lavfi -i testsrc2=size=854x480:rate=25 -f lavfi -i sine -t 2 "
      "-c:v mpeg4 -q:v 3 -g 25 -c:a pcm_s16le -f matroska {0} && "
      "ffmpeg -v error -y -stream_loop {2} -i {0} -c copy -f matroska {1}",
      path_of(piece), path_of(clip), length / 2s));
  if (outcome.status != 0) {
    fail("ffmpeg did not make the clip: {}", outcome.err);
  }
  return clip;
}

// mpv, once it is playing.
class Player {
 public:
  Player(const Fd& clip, Favours& favours, const Reservation& reservation)
      : process_(Process::exec(
            {"sh", "-c", "kill -STOP $$; exec \"$@\"", "sh", "mpv", "--no-config",
             "--load-scripts=no", "--osc=no", "--ytdl=no", "--vo=null", "--ao=null",
             "--term-status-msg=dropped ${frame-drop-count} ${decoder-frame-drop-count} ",
             path_of(clip)})) {
    favours.grant(process_.pid(), reservation);
    const auto playing = [&] {
      process_.signal(SIGCONT);
      return !process_.running() || dropped().has_value();
    };
    if (!eventually(playing, 120s) || !process_.running()) {
      fail("mpv did not play: {}{}", process_.out(), process_.err());
    }
  }

  // By its latest status line.
  [[nodiscard]] std::optional<int> dropped() const {
    const std::string text = process_.out() + process_.err();
    const std::size_t at = text.rfind("dropped ");
    std::istringstream line(at == std::string::npos ? "" : text.substr(at));
    std::string word;
    int by_output = 0;
    int by_decoder = 0;
    line >> word >> by_output >> by_decoder;
    return line ? std::optional(by_output + by_decoder) : std::nullopt;
  }

  Process& process() { return process_; }

 private:
  Process process_;
};

// A server and its client, which sends requests at random and times the replies.
class Service {
 public:
  Service(std::uint64_t seed, Duration horizon, const Gate& gate) {
    const lab::Workload workload{{{.period = kRequestGap,
                                   .cost = {.mean = kRequestCost, .variability = 0.19},
                                   .poisson = true}},
                                 seed};
    lab::JobStream stream(workload, 0);
    for (lab::Job job = stream.next(); job.release < horizon; job = stream.next()) {
      requests_.push_back(job);
    }
    replies_ = Mapping<Duration>(requests_.size());

    std::array<int, 2> ends{};
    socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends.data());
    const Fd server(ends[0]);
    const Fd client(ends[1]);
    processes_.emplace_back([&] {
      for (Duration cost; recv(server.get(), &cost, sizeof(cost), 0) > 0;) {
        burn(cost);
        send(server.get(), &cost, sizeof(cost), 0);
      }
    });
    processes_.emplace_back([&] {
      const Duration start = gate.wait();
      for (std::size_t i = 0; i < requests_.size(); ++i) {
        sleep_until(start + requests_[i].release);
        Duration message = requests_[i].cost;
        send(client.get(), &message, sizeof(message), 0);
        recv(client.get(), &message, sizeof(message), 0);
        replies_[i] = read_clock() - start;
      }
    });
  }

  // In ms, from when each request was due to be sent. One that has no reply ends at `end`.
  [[nodiscard]] lab::Spread latency(Duration from, Duration end) const {
    std::vector<double> times;
    for (std::size_t i = 0; i < requests_.size(); ++i) {
      if (requests_[i].release >= from) {
        times.push_back(ratio((replies_[i] > 0ns ? replies_[i] : end) - requests_[i].release, 1ms));
      }
    }
    return lab::spread_of(times);
  }

 private:
  std::vector<lab::Job> requests_;
  Mapping<Duration> replies_;
  std::list<Process> processes_;
};

}  // namespace

PlayerBench::PlayerBench(const Timing& timing)
    : timing_(timing), clip_(make_clip(timing.warm_up + timing.duration + 10s)) {
  Favours none(Method::kEevdf);
  Player player(clip_, none, {});
  sleep_for(1s);
  const Duration before = player.process().cpu_time();
  sleep_for(4s);
  demand_ = ratio(player.process().cpu_time() - before, 4s);
  reservation_ = {kFrame, kFrame, scale(kFrame, std::min(kHeadroom * demand_, kDefaultCap))};
}

void PlayerBench::measure(const Trial& trial) const {
  const Duration horizon = timing_.warm_up + timing_.duration;
  Gate gate;
  Favours favours(trial.contender.method);
  const Service service(trial.seed, horizon, gate);
  std::optional<Player> player;
  std::list<Process> hogs;
  if (trial.contender.method != Method::kFloor) {
    player.emplace(clip_, favours, reservation_);
    for (int hog = 0; hog < kHogs; ++hog) {
      hogs.emplace_back(spin);
    }
  }

  const Referee referee;
  const Duration start = gate.open(50ms);
  sleep_until(start + timing_.warm_up);
  const int dropped_before = player ? player->dropped().value_or(0) : 0;
  sleep_until(start + horizon + 500ms);
  if (player) {
    if (!player->process().running()) {
      fail("mpv ended early: {}", player->process().err());
    }
    trial.record("dropped_frames", "Dropped frames", player->dropped().value() - dropped_before,
                 lab::Figure::kCount);
  }
  const lab::Spread latency = service.latency(timing_.warm_up, horizon + 500ms);
  trial.record("latency_mean_ms", "Mean latency (ms)", latency.mean);
  trial.record("latency_p99_ms", "Latency p99 (ms)", latency.p99);
}

}  // namespace sps::bench
