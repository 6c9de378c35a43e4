// SPDX-License-Identifier: GPL-2.0
#include "kernel/bpf/group_table.h"

#include <bpf/bpf.h>

#include <algorithm>
#include <atomic>
#include <functional>

namespace sps {
namespace {

// Goes round the first `count` slots, so that each rests after its last use, and stale ids in BPF
// die out.
template <typename Slot, typename IsFree>
u32 next_free(const Mapping<Slot>& slots, std::size_t count, u32& last, IsFree is_free) {
  for (std::size_t tried = 0; tried < count; ++tried) {
    last = last < count ? last + 1 : 1;
    if (is_free(slots[last - 1])) {
      return last;
    }
  }
  fail("the scheduler has no free slot: unset a group, or bring offline CPUs back");
}

bool is_unused(const sps_piece& slot) {
  return slot.wanted == 0 && slot.attached == 0 && slot.posted == 0;
}

void run_for_piece(int program, u32 piece, const char* purpose) {
  sps_notice notice{piece};
  bpf_test_run_opts run{};
  run.sz = sizeof(run);
  run.ctx_in = &notice;
  run.ctx_size_in = sizeof(notice);
  if (bpf_prog_test_run_opts(program, &run) != 0 || (errno = -static_cast<int>(run.retval)) != 0) {
    fail_errno("cannot {}", purpose);
  }
}

}  // namespace

GroupTable::GroupTable(const Handles& handles)
    : handles_(handles),
      groups_(SPS_GROUP_SLOTS, handles.groups),
      pieces_(SPS_MAX_WINDOWS, handles.pieces) {}

u32 GroupTable::add(u64 cgroup_id) {
  const u32 id = next_free(groups_, groups_.size(), last_group_, [](const sps_group& group) {
    return group.cgroup_id == 0 && group.nr_runnable == 0;
  });
  groups_[id - 1].cgroup_id = cgroup_id;
  groups_[id - 1].counters = {};
  groups_[id - 1].misjudged = false;
  observe(id, SPS_WATCH_NONE, true);
  return id;
}

std::vector<u32> GroupTable::place(u32 id, const Placement& placement, const Admission& admission,
                                   const Service& service) {
  const Reservation& reservation = placement.reservation;
  std::vector<u32> ids;
  for (const Piece& piece : placement.pieces) {
    ids.push_back(next_piece());
    sps_piece& slot = pieces_[ids.back() - 1];
    slot.group = id;
    slot.cpu = piece.cpu;
    slot.abroad_ns = 0;
    slot.window = {};
    sps_window_init(&slot.window, to_ns(reservation.period), to_ns(reservation.deadline),
                    to_ns(admission.budget(reservation, piece)));
    // Served lazily, all the pieces would want a thread in the same last moments.
    slot.window.eager = service.early || placement.pieces.size() > 1;
  }

  sps_group& group = groups_[id - 1];
  group.period_ns = to_ns(reservation.period);
  group.threads = service.patterns();
  const sps_tag tag{.period_ns = to_ns(reservation.period),
                    .deadline_ns = to_ns(reservation.deadline),
                    .reservation_ns = to_ns(reservation.time),
                    .group = id,
                    .nr_pieces = static_cast<u32>(ids.size())};
  if (bpf_map_update_elem(handles_.tags, &group.cgroup_id, &tag, BPF_ANY) != 0) {
    fail_errno("cannot hand a tag to the scheduler");
  }
  replace_pieces(group, ids);
  ++std::atomic_ref(*handles_.generation);
  return ids;
}

void GroupTable::remove(u32 id) {
  sps_group& group = groups_[id - 1];
  bpf_map_delete_elem(handles_.tags, &group.cgroup_id);
  ++std::atomic_ref(*handles_.generation);
  replace_pieces(group, {});
  group.cgroup_id = 0;
}

void GroupTable::observe(u32 id, sps_watch watch, bool counted) {
  groups_[id - 1].watch = watch;
  groups_[id - 1].uncounted = !counted;
}

bool GroupTable::take_homeless(u32 id) {
  const std::atomic_ref homeless(groups_[id - 1].homeless);
  return homeless != 0 && homeless.exchange(0) != 0;
}

// A queue takes memory on every CPU, so the round is only as long as it needs to be.
u32 GroupTable::next_piece() {
  const auto used = static_cast<std::size_t>(
      std::count_if(&pieces_[0], &pieces_[0] + queues_, std::not_fn(is_unused)));
  const std::size_t round = std::max<std::size_t>(queues_, 2 * (used + SPS_MAX_PIECES));
  const u32 id = next_free(pieces_, std::min(round, pieces_.size()), last_piece_, is_unused);
  for (; queues_ < id; ++queues_) {
    run_for_piece(handles_.create_queue, queues_ + 1, "make a queue for the reservation");
  }
  return id;
}

// The old go first, so that no CPU ever holds both.
void GroupTable::replace_pieces(sps_group& group, const std::vector<u32>& pieces) {
  for (std::size_t i = 0; i < SPS_MAX_PIECES; ++i) {
    const u32 old = std::atomic_ref(group.pieces[i]).exchange(i < pieces.size() ? pieces[i] : 0);
    if (old != 0) {
      set_wanted(old, false);
    }
  }
  for (const u32 piece : pieces) {
    set_wanted(piece, true);
  }
}

void GroupTable::set_wanted(u32 piece, bool wanted) {
  std::atomic_ref(pieces_[piece - 1].wanted) = wanted ? 1 : 0;
  run_for_piece(handles_.notify, piece, "notify the scheduler");
}

}  // namespace sps
