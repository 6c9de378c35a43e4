// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/maps.h>

#include <map>
#include <set>
#include <vector>

#include "kernel/mapping.h"
#include "model/admission.h"
#include "model/service.h"

struct sps_bpf;

namespace sps {

// The tags, loops and pieces in the BPF scheduler's maps. Ids start at 1.
class LoopTable {
 public:
  explicit LoopTable(sps_bpf& skeleton);

  // Makes or replaces the tag of the group `key`. Its loops have no threads before that.
  void publish(u64 key, const sps_tag& tag);
  void withdraw(u64 key);

  // Whether the scheduler nominates untagged threads that may be loops.
  void set_scouting(bool on);

  // Has the group `key` follow a process, and all that it starts from now on. 0 is for none.
  void follow(pid_t process, u64 key);
  // By the groups' keys.
  [[nodiscard]] std::map<u64, std::vector<pid_t>> processes() const;

  // Returns the id of a new loop of the group `key`.
  u32 add(u64 key, sps_loop_kind kind);

  // Replaces the loop's pieces, and returns the new ones' ids in the order of `placement`.
  // Its counters go on.
  std::vector<u32> place(u32 id, const Placement& placement, const Admission& admission,
                         const Service& service);

  // Puts a thread in a found loop, or for the id 0 in none.
  void assign(pid_t thread, u32 id);

  void remove(u32 id);

  [[nodiscard]] const sps_counters& counters(u32 id) const { return loops_[id - 1].counters; }

  // Whether a thread that can run on none of the homes was seen since the last call.
  bool take_homeless(u32 id);

 private:
  u32 next_piece();
  void replace_pieces(sps_loop& loop, const std::vector<u32>& pieces);
  void set_wanted(u32 piece, bool wanted);
  void announce(u64 key, bool watched);

  sps_bpf& skeleton_;
  Mapping<sps_loop> loops_;
  Mapping<sps_piece> pieces_;
  std::set<u64> watched_;
  u32 last_loop_ = 0;
  u32 last_piece_ = 0;
  u32 queues_ = 0;  // the pieces up to this one have theirs
};

}  // namespace sps
