// SPDX-License-Identifier: GPL-2.0
// What real governors make of our requests. The frequency that they set is only a number.
#include <linux/io_uring.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include <csignal>

#include "kernel/commands.h"

namespace sps::test {
namespace {

constexpr long kLeastKhz = 800'000;
constexpr long kMostKhz = 3'200'000;

std::string setting(int cpu, const char* name) {
  return fmt::format("/sys/devices/system/cpu/cpu{}/cpufreq/{}", cpu, name);
}

long frequency(int cpu) { return read_number(setting(cpu, "scaling_cur_freq")).value_or(0); }

// The kernel counts a wait for an io_uring as one for I/O, even if the request is only a timer.
[[noreturn]] void wait_for_io_each_millisecond() {
  io_uring_params layout{};
  const auto ring = static_cast<int>(syscall(SYS_io_uring_setup, 1, &layout));
  const auto map = [&](off_t part) {
    return static_cast<char*>(mmap(nullptr, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, ring, part));
  };
  char* counters = map(IORING_OFF_SQ_RING);
  const __kernel_timespec delay{0, 1'000'000};
  auto& request = *reinterpret_cast<io_uring_sqe*>(map(IORING_OFF_SQES));
  request.opcode = IORING_OP_TIMEOUT;
  request.addr = reinterpret_cast<std::uintptr_t>(&delay);
  request.len = 1;
  for (;; ++*reinterpret_cast<unsigned*>(counters + layout.cq_off.head)) {
    ++*reinterpret_cast<unsigned*>(counters + layout.sq_off.tail);
    syscall(SYS_io_uring_enter, ring, 1, 1, IORING_ENTER_GETEVENTS, nullptr, 0);
  }
}

class BoardGovernor : public LoadedTest {
 protected:
  static constexpr int kCpu = 3;

  void SetUp() override {
    LoadedTest::SetUp();
    pin(0, {0});
  }

  void TearDown() override {
    write_file(setting(kCpu, "scaling_governor"), "schedutil");
    pin(0, {0, 1, 2, 3});
    LoadedTest::TearDown();
  }

  // The frequency beside `load`. The CPU must drop once that has gone.
  long frequency_under(const std::function<void()>& load) {
    const Process& process = spawn(load);
    pin(process.pid(), {kCpu});
    sleep_for(200ms);
    const long reached = frequency(kCpu);
    process.signal(SIGKILL);
    sleep_for(200ms);
    EXPECT_EQ(frequency(kCpu), kLeastKhz);
    return reached;
  }
};

TEST_F(BoardGovernor, ALightJobGetsTheTopSpeedAtHomeAndAway) {
  const ScratchCgroup& group = tagged("light", every(40ms, 4ms));
  const Mapping<int> at_top(1);
  const Periodic program(40ms);
  const Process& process = spawn(group, [&] {
    program.run([&] {
      burn(1ms);
      at_top[0] += frequency(sched_getcpu()) == kMostKhz ? 1 : 0;
    });
  });
  // Two threads of one loop cannot both be at its home.
  const Mapping<int> other_at_top(1);
  const Periodic other(40ms);
  spawn(group, [&] {
    other.run([&] {
      burn(1ms);
      other_at_top[0] += frequency(sched_getcpu()) == kMostKhz ? 1 : 0;
    });
  });
  ASSERT_TRUE(eventually([&] { return other.jobs() >= 20; }));
  process.signal(SIGKILL);
  EXPECT_GE(at_top[0], program.jobs() - 1);
  EXPECT_GE(other_at_top[0], other.jobs() - 1);
}

TEST_F(BoardGovernor, AHogGetsTheTopSpeedAndAnIdleCpuDrops) {
  EXPECT_EQ(frequency_under(spin), kMostKhz);
  EXPECT_THAT(shell("spsctl doctor").out, testing::ContainsRegex("ok +governor +schedutil"));
  write_file(setting(kCpu, "scaling_governor"), "ondemand");
  EXPECT_EQ(frequency_under(spin), kMostKhz);
  EXPECT_THAT(shell("spsctl doctor").out, testing::ContainsRegex("WARN +governor +ondemand"));
}

TEST_F(BoardGovernor, WaitsForIoRaiseTheSpeedAndOtherSleepsDoNot) {
  EXPECT_EQ(frequency_under(wait_for_io_each_millisecond), kMostKhz);
  const Periodic napper(1ms);
  EXPECT_EQ(frequency_under(napper.burning(0us)), kLeastKhz);
}

}  // namespace
}  // namespace sps::test
