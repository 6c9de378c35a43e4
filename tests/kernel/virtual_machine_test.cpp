// SPDX-License-Identifier: GPL-2.0
// A virtual CPU that waits for another has KVM yield to that one.
#include <fcntl.h>
#include <linux/kvm.h>
#include <sys/ioctl.h>

#include <thread>

#include "kernel/fixture.h"

// The machine's code and registers are x86's, and the other tests must still build for arm64.
#ifdef __x86_64__

namespace sps::test {
namespace {

// The memory of a machine with two CPUs in real mode. The host's hogs write to it too.
struct Memory {
  // for (;;) { yielded = 1; ++yields; hypercall(KVM_HC_SCHED_YIELD, 1); }
  std::array<std::uint8_t, 32> waiter{0xc6, 0x06, 0x40, 0x00, 0x01, 0xff, 0x06, 0x42, 0x00, 0xb8,
                                      0x0b, 0x00, 0xbb, 0x01, 0x00, 0x0f, 0x01, 0xd9, 0xeb, 0xec};
  // for (;;) { followed += exchange(yielded, 0); }
  std::array<std::uint8_t, 32> holder{0x31, 0xc0, 0x86, 0x06, 0x40, 0x00,
                                      0x01, 0x06, 0x44, 0x00, 0xeb, 0xf4};
  volatile std::uint16_t yielded = 0;
  volatile std::uint16_t yields = 0;
  volatile std::uint16_t followed = 0;
};

template <typename Argument>
int control(const Fd& fd, unsigned long request, Argument argument) {
  const int result = ioctl(fd.get(), request, argument);
  if (result < 0) {
    fail_errno("KVM refuses request {:#x}", request);
  }
  return result;
}

void run_cpu(const Fd& machine, int id, std::size_t code) {
  const Fd cpu(control(machine, KVM_CREATE_VCPU, id));
  kvm_sregs segments{};
  control(cpu, KVM_GET_SREGS, &segments);
  segments.cs.base = segments.cs.selector = 0;
  control(cpu, KVM_SET_SREGS, &segments);
  kvm_regs registers{};
  registers.rip = code;
  registers.rflags = 2;  // a bit that is always set
  control(cpu, KVM_SET_REGS, &registers);
  // Only this makes KVM note which CPU has that id.
  kvm_lapic_state controller{};
  control(cpu, KVM_GET_LAPIC, &controller);
  control(cpu, KVM_SET_LAPIC, &controller);
  const kvm_mp_state state{KVM_MP_STATE_RUNNABLE};
  control(cpu, KVM_SET_MP_STATE, &state);
  control(cpu, KVM_RUN, 0);
}

void run_machine(Memory& memory) {
  const Fd kvm(open("/dev/kvm", O_RDWR));
  const Fd machine(control(kvm, KVM_CREATE_VM, 0));
  control(machine, KVM_CREATE_IRQCHIP, 0);
  kvm_userspace_memory_region region{};
  region.memory_size = getpagesize();
  region.userspace_addr = std::bit_cast<std::uintptr_t>(&memory);
  control(machine, KVM_SET_USER_MEMORY_REGION, &region);
  const std::jthread holder([&] { run_cpu(machine, 1, offsetof(Memory, holder)); });
  run_cpu(machine, 0, offsetof(Memory, waiter));
}

using KvmYield = LoadedTest;

TEST_F(KvmYield, TheTargetGoesBeforeOtherHogsAndGainsNoTime) {
  const Mapping<Memory> memory(1);
  std::construct_at(&memory[0]);
  std::vector<Process*> hogs(6);
  std::ranges::generate(hogs, [&] {
    return &spawn([&] {
      for (;; idle_loop(4)) {
        memory[0].yielded = 0;
      }
    });
  });
  spawn([&] { run_machine(memory[0]); });
  ASSERT_TRUE(eventually([&] { return memory[0].yields > 100; }));
  memory[0].yields = 0;
  memory[0].followed = 0;
  EXPECT_GT(share_of(hogs, 2s), 6.0 / 8);
  // By chance it would be one time in seven.
  EXPECT_GT(memory[0].followed, 0.8 * memory[0].yields);
}

}  // namespace
}  // namespace sps::test

#endif
