// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/maps.h>

namespace sps {

// What the scheduler needs of the kernel's enums, whose values move between releases.
struct KernelEnums {
  sps_kernel_enums for_bpf;
  u64 ops_flags;
  u64 restart_code;  // the bit of an exit code that asks for a reload
  // Whether it is known to empty the queues of a CPU that goes offline. Kernels that do not may
  // hang then.
  bool drains_dying_cpus;
  // Whether ops.cpu_release() is the one place where a local queue can be emptied.
  bool needs_cpu_release;
};

// From the running kernel's BTF. Throws Error if a needed value is missing.
KernelEnums read_kernel_enums();

}  // namespace sps
