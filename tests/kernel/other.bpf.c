// SPDX-License-Identifier: GPL-2.0
// Somebody else's scheduler. With no callbacks, the kernel runs all tasks from one queue.

struct sched_ext_ops {
  char name[128];
};

__attribute__((section(".struct_ops.link"), used)) struct sched_ext_ops other = {.name = "other"};
__attribute__((section("license"), used)) char licence[] = "GPL";
