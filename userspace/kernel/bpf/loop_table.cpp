// SPDX-License-Identifier: GPL-2.0
#include "kernel/bpf/loop_table.h"

#include <bpf/bpf.h>
#include <sps.skel.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <functional>

#include "model/rhythm.h"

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

template <typename Argument>
void run_program(const bpf_program* program, Argument argument, const char* purpose) {
  bpf_test_run_opts run{};
  run.sz = sizeof(run);
  run.ctx_in = &argument;
  run.ctx_size_in = sizeof(argument);
  if (bpf_prog_test_run_opts(bpf_program__fd(program), &run) != 0 ||
      (errno = -static_cast<int>(run.retval)) != 0) {
    fail_errno("cannot {}", purpose);
  }
}

}  // namespace

LoopTable::LoopTable(sps_bpf& skeleton)
    : skeleton_(skeleton),
      loops_(SPS_LOOP_SLOTS, bpf_map__fd(skeleton.maps.sps_loops)),
      pieces_(SPS_MAX_WINDOWS, bpf_map__fd(skeleton.maps.sps_pieces)) {}

void LoopTable::publish(u64 key, const sps_tag& tag) {
  if (bpf_map_update_elem(bpf_map__fd(skeleton_.maps.sps_tags), &key, &tag, BPF_ANY) != 0) {
    fail_errno("cannot hand a tag to the scheduler");
  }
  announce(key, tag.watched);
}

void LoopTable::withdraw(u64 key) {
  bpf_map_delete_elem(bpf_map__fd(skeleton_.maps.sps_tags), &key);
  for (auto all = processes(); const pid_t process : all[key]) {
    follow(process, 0);
  }
  announce(key, false);
}

void LoopTable::set_scouting(bool on) {
  skeleton_.bss->scouting = on;
  announce(0, false);
}

void LoopTable::announce(u64 key, bool watched) {
  if (watched) {
    watched_.insert(key);
  } else {
    watched_.erase(key);
  }
  skeleton_.bss->watching = !watched_.empty() || skeleton_.bss->scouting;
  const std::atomic_ref generation(skeleton_.data->tags_generation);
  generation = std::max(generation + 1, 1U);
}

void LoopTable::follow(pid_t process, u64 key) {
  const int map = bpf_map__fd(skeleton_.maps.sps_processes);
  if (key == 0) {
    bpf_map_delete_elem(map, &process);
  } else if (bpf_map_update_elem(map, &process, &key, BPF_ANY) != 0) {
    fail("cannot follow process {}: the limit is {} processes", process, SPS_MAX_PROCESSES);
  }
}

std::map<u64, std::vector<pid_t>> LoopTable::processes() const {
  std::map<u64, std::vector<pid_t>> all;
  std::array<pid_t, 256> pids{};
  std::array<u64, pids.size()> keys{};
  u32 position = 0;
  for (bool first = true, more = true; more; first = false) {
    auto count = static_cast<u32>(pids.size());
    more =
        bpf_map_lookup_batch(bpf_map__fd(skeleton_.maps.sps_processes), first ? nullptr : &position,
                             &position, pids.data(), keys.data(), &count, nullptr) == 0;
    for (u32 i = 0; i < count && (more || errno == ENOENT); ++i) {
      all[keys[i]].push_back(pids[i]);
    }
  }
  return all;
}

u32 LoopTable::add(u64 key, sps_loop_kind kind) {
  const u32 id = next_free(loops_, loops_.size(), last_loop_, [](const sps_loop& loop) {
    return loop.group == 0 && loop.nr_runnable == 0;
  });
  loops_[id - 1].group = key;
  loops_[id - 1].kind = kind;
  loops_[id - 1].counters = {};
  return id;
}

std::vector<u32> LoopTable::place(u32 id, const Placement& placement, const Admission& admission,
                                  const Service& service) {
  const Reservation& reservation = placement.reservation;
  sps_loop& loop = loops_[id - 1];
  const sps_job* learnt = loop.pieces[0] != 0 ? &pieces_[loop.pieces[0] - 1].window.job : nullptr;
  std::vector<u32> ids;
  for (const Piece& piece : placement.pieces) {
    ids.push_back(next_piece());
    sps_piece& slot = pieces_[ids.back() - 1];
    slot.loop = id;
    slot.cpu = piece.cpu;
    slot.abroad_ns = 0;
    slot.window = {};
    // Its home may be writing there, but nothing in a job is trusted.
    if (learnt != nullptr && is_same_period(from_ns(learnt->period_ns), reservation.period)) {
      slot.window.job = *learnt;
    }
    sps_window_init(&slot.window, to_ns(reservation.period), to_ns(reservation.deadline),
                    to_ns(admission.budget(reservation, piece)));
    // Served lazily, all the pieces would want a thread in the same last moments.
    slot.window.eager = service.early || placement.pieces.size() > 1;
  }
  loop.period_ns = to_ns(reservation.period);
  loop.reservation_ns = to_ns(reservation.time);
  loop.threads = loop.kind == SPS_LOOP_FOUND ? sps_patterns{} : service.patterns();
  replace_pieces(loop, ids);
  return ids;
}

void LoopTable::assign(pid_t thread, u32 id) {
  run_program(skeleton_.progs.sps_assign, sps_assignment{thread, id}, "put a thread in its loop");
}

void LoopTable::remove(u32 id) {
  replace_pieces(loops_[id - 1], {});
  loops_[id - 1].group = 0;
}

bool LoopTable::take_homeless(u32 id) {
  const std::atomic_ref homeless(loops_[id - 1].homeless);
  return homeless != 0 && homeless.exchange(0) != 0;
}

// A queue takes memory on every CPU, so the round is only as long as it needs to be.
u32 LoopTable::next_piece() {
  const auto used = static_cast<std::size_t>(
      std::count_if(&pieces_[0], &pieces_[0] + queues_, std::not_fn(is_unused)));
  const std::size_t round = std::max<std::size_t>(queues_, 2 * (used + SPS_MAX_PIECES));
  const u32 id = next_free(pieces_, std::min(round, pieces_.size()), last_piece_, is_unused);
  for (; queues_ < id; ++queues_) {
    run_program(skeleton_.progs.sps_create_queue, sps_notice{queues_ + 1},
                "make a queue for the reservation");
  }
  return id;
}

// The old go first, so that no CPU ever holds both.
void LoopTable::replace_pieces(sps_loop& loop, const std::vector<u32>& pieces) {
  for (std::size_t i = 0; i < SPS_MAX_PIECES; ++i) {
    const u32 old = std::atomic_ref(loop.pieces[i]).exchange(i < pieces.size() ? pieces[i] : 0);
    if (old != 0) {
      set_wanted(old, false);
    }
  }
  for (const u32 piece : pieces) {
    set_wanted(piece, true);
  }
}

void LoopTable::set_wanted(u32 piece, bool wanted) {
  std::atomic_ref(pieces_[piece - 1].wanted) = wanted ? 1 : 0;
  run_program(skeleton_.progs.sps_notify, sps_notice{piece}, "notify the scheduler");
}

}  // namespace sps
