// SPDX-License-Identifier: GPL-2.0
#include "kernel/sched_ext.h"

#include <sys/utsname.h>
#include <unistd.h>

#include "kernel/files.h"
#include "model/error.h"

namespace sps {

void require_sched_ext() {
  utsname kernel{};
  uname(&kernel);
  if (access("/sys/kernel/sched_ext", F_OK) != 0) {
    fail(
        "this kernel ({}) has no sched_ext: boot Linux 6.12 or later with "
        "CONFIG_SCHED_CLASS_EXT=y, or try scx_sps in a guest with `make demo`",
        kernel.release);
  }
  if (access("/sys/kernel/btf/vmlinux", F_OK) != 0) {
    fail("this kernel ({}) has no BTF: boot one with CONFIG_DEBUG_INFO_BTF=y", kernel.release);
  }
}

bool is_preempt_rt() {
  utsname kernel{};
  uname(&kernel);
  return std::string_view(kernel.version).find("PREEMPT_RT") != std::string_view::npos;
}

std::optional<std::string> loaded_scheduler() {
  if (read_file("/sys/kernel/sched_ext/state").value_or("disabled") == "disabled") {
    return std::nullopt;
  }
  return read_file("/sys/kernel/sched_ext/root/ops").value_or("unknown");
}

}  // namespace sps
