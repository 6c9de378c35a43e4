// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/socket.h>

#include <array>
#include <list>

#include "rig/gate.h"
#include "rig/process.h"
#include "workload/stats.h"

namespace sps::bench {

// A server and its client, which sends requests at random and times the replies.
class RequestLoad {
 public:
  RequestLoad(std::uint64_t seed, Duration horizon, const rig::Gate& gate) {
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
        rig::burn(cost);
        send(server.get(), &cost, sizeof(cost), 0);
      }
    });
    processes_.emplace_back([&] {
      const Duration start = gate.wait();
      for (std::size_t i = 0; i < requests_.size(); ++i) {
        rig::sleep_until(start + requests_[i].release);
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
        times.push_back(
            ratio((replies_[i] > Duration::zero() ? replies_[i] : end) - requests_[i].release,
                  std::chrono::milliseconds(1)));
      }
    }
    return lab::spread_of(times);
  }

 private:
  static constexpr Duration kRequestGap = std::chrono::milliseconds(10);
  static constexpr Duration kRequestCost = std::chrono::milliseconds(1);

  std::vector<lab::Job> requests_;
  Mapping<Duration> replies_;
  std::list<rig::Process> processes_;
};

}  // namespace sps::bench
