// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/maps.h>

namespace sps {

// What the scheduler needs of the kernel's enums, whose values move between releases.
struct KernelEnums {
  sps_kernel_enums for_bpf;
  u64 ops_flags;
  u64 restart_code;  // the bit of an exit code that asks for a reload
  // Whether EEVDF counts a cgroup's weight once for each CPU that the cgroup can keep busy.
  bool weight_per_cpu;
  // From a CPU's run queue to its pointer to an interrupt's registers. 0 if BTF does not tell.
  s64 irq_regs_from_rq;
};

// From the running kernel's BTF. Throws Error if a needed value is missing.
KernelEnums read_kernel_enums();

}  // namespace sps
