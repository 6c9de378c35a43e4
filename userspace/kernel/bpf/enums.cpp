// SPDX-License-Identifier: GPL-2.0
#include "kernel/bpf/enums.h"

#include <bpf/btf.h>

#include <map>
#include <memory>
#include <string>

#include "model/error.h"

namespace sps {
namespace {

using Btf = std::unique_ptr<btf, void (*)(btf*)>;

std::map<std::string, u64> read_scx_enumerators(const Btf& types) {
  std::map<std::string, u64> values;
  for (u32 id = 1; id < btf__type_cnt(types.get()); ++id) {
    const btf_type* type = btf__type_by_id(types.get(), id);
    for (u32 i = 0; btf_is_any_enum(type) && i < btf_vlen(type); ++i) {
      const bool wide = btf_is_enum64(type);
      const std::string_view name = btf__name_by_offset(
          types.get(), wide ? btf_enum64(type)[i].name_off : btf_enum(type)[i].name_off);
      if (name.starts_with("SCX_")) {
        values.emplace(name, wide ? btf_enum64_value(btf_enum64(type) + i)
                                  : static_cast<u32>(btf_enum(type)[i].val));
      }
    }
  }
  return values;
}

s64 per_cpu_distance(const Btf& types, std::string_view from, std::string_view to) {
  const s32 id = btf__find_by_name_kind(types.get(), ".data..percpu", BTF_KIND_DATASEC);
  const btf_type* section = id < 0 ? nullptr : btf__type_by_id(types.get(), id);
  std::map<std::string_view, s64> offsets;
  for (u32 i = 0; section != nullptr && i < btf_vlen(section); ++i) {
    const btf_var_secinfo& variable = btf_var_secinfos(section)[i];
    const u32 name = btf__type_by_id(types.get(), variable.type)->name_off;
    offsets[btf__name_by_offset(types.get(), name)] = variable.offset;
  }
  return offsets.contains(from) && offsets.contains(to) ? offsets[to] - offsets[from] : 0;
}

}  // namespace

KernelEnums read_kernel_enums() {
  const Btf types(btf__load_vmlinux_btf(), btf__free);
  if (!types) {
    fail_errno("cannot read the kernel's BTF");
  }
  std::map<std::string, u64> values = read_scx_enumerators(types);
  const auto need = [&](const std::string& name) {
    if (!values.contains(name)) {
      fail("this kernel's sched_ext has no {}: use a newer scx_sps, or Linux 6.12 to 7.x", name);
    }
    return values[name];
  };
  const auto has = [&](const char* name) { return btf__find_by_name(types.get(), name) >= 0; };
  // Before 6.15, which brought the first flag, the kernel warns of a cpu.weight unless it is told
  // that we honour it. From then on it warns if it is told.
  const u64 weight_flag =
      values.contains("SCX_OPS_BUILTIN_IDLE_PER_NODE") ? 0 : values["SCX_OPS_HAS_CGROUP_WEIGHT"];
  return {.for_bpf = {.dsq_local = need("SCX_DSQ_LOCAL"),
                      .dsq_local_on = need("SCX_DSQ_LOCAL_ON"),
                      .enq_wakeup = need("SCX_ENQ_WAKEUP"),
                      .enq_preempt = need("SCX_ENQ_PREEMPT"),
                      .enq_reenq = need("SCX_ENQ_REENQ"),
                      .enq_last = need("SCX_ENQ_LAST"),
                      .enq_immed = values["SCX_ENQ_IMMED"],
                      .kick_idle = need("SCX_KICK_IDLE"),
                      .kick_preempt = need("SCX_KICK_PREEMPT"),
                      .rq_bypassing = values["SCX_RQ_BYPASSING"],
                      .task_queued = need("SCX_TASK_QUEUED")},
          // Tasks that bypassed ops.enqueue() would run ahead of the guard, and a throttled one
          // would keep an otherwise idle CPU. Kernels that lack the last flag have no such bypass.
          .ops_flags = need("SCX_OPS_KEEP_BUILTIN_IDLE") | need("SCX_OPS_ENQ_EXITING") |
                       need("SCX_OPS_ENQ_LAST") | weight_flag |
                       values["SCX_OPS_ENQ_MIGRATION_DISABLED"],
          .restart_code = need("SCX_ECODE_ACT_RESTART"),
          .weight_per_cpu = has("calc_concur_shares"),
          .irq_regs_from_rq = per_cpu_distance(types, "runqueues", "__irq_regs")};
}

}  // namespace sps
