// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "model/solver.h"
#include "report/report.h"

namespace sps::lab {

// As `spsctl record` makes it, of a group whose name is markup, a formula and an escape code.
inline Report live_report() {
  using namespace std::chrono_literals;
  Contender group{"=1,\"</script><img src=x>\x1b[2J\xff"};
  group.jobs = {{1s, 10ms, 5ms, 1ms, false}, {2s, 50ms, 9ms, 8ms, true}};
  const Tail tail = Histogram().tail();
  const Contender cpu{.name = "cpu0",
                      .learnt = Learnt{0.5, tail, solve(Policy::kSps, 0.5, tail).table}};
  return {.title = group.name, .source = Source::kLiveSystem, .contenders = {group, cpu}};
}

}  // namespace sps::lab
