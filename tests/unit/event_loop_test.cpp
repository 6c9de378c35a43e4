// SPDX-License-Identifier: GPL-2.0
#include "kernel/event_loop.h"

#include <gtest/gtest.h>
#include <sys/eventfd.h>

#include "kernel/clock.h"
#include "model/error.h"

namespace sps {
namespace {

using namespace std::chrono_literals;

TEST(EventLoop, AStoppedTickerDoesNotWakeIt) {
  EventLoop loop;
  int quick_ticks = 0;
  bool done = false;
  Ticker quick(loop, 1ms, [&] { quick.set_running(++quick_ticks < 3); });
  Ticker slow(loop, 30ms, [&] { done = true; });
  const Duration start = read_clock();
  quick.set_running(true);
  while (quick_ticks < 3) {
    loop.turn();
  }
  quick.set_running(true);
  quick.set_running(false);
  slow.set_running(true);
  loop.turn();
  EXPECT_TRUE(done);
  EXPECT_EQ(quick_ticks, 3);
  EXPECT_GE(read_clock() - start, 33ms);
}

TEST(EventLoop, AHandlerMayReplaceItselfOrThrow) {
  EventLoop loop;
  const Watched ready(loop, Fd(eventfd(1, 0)), [&] { loop.watch(ready.fd(), [] { fail("no"); }); });
  loop.turn();
  EXPECT_THROW(loop.turn(), Error);
  EXPECT_THROW(loop.turn(), Error);
}

}  // namespace
}  // namespace sps
