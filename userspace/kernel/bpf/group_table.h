// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sps/maps.h>

#include <vector>

#include "kernel/mapping.h"
#include "model/admission.h"
#include "model/service.h"

namespace sps {

// The groups and pieces in the BPF scheduler's maps. Ids start at 1.
class GroupTable {
 public:
  struct Handles {
    int tags;
    int groups;
    int pieces;
    int create_queue;
    int notify;
    u32* generation;
  };

  explicit GroupTable(const Handles& handles);

  // Returns the id of a new group, which has no tasks before its first place().
  u32 add(u64 cgroup_id);

  // Replaces the group's pieces, and returns the new ones' ids in the order of `placement`.
  // Its counters go on.
  std::vector<u32> place(u32 id, const Placement& placement, const Admission& admission,
                         const Service& service = {});

  void remove(u32 id);

  // Whose sleeps are reported, and whether its jobs are counted.
  void observe(u32 id, sps_watch watch, bool counted);

  [[nodiscard]] const sps_counters& counters(u32 id) const { return groups_[id - 1].counters; }

  // Whether a thread that can run on none of the homes was seen since the last call.
  bool take_homeless(u32 id);

 private:
  u32 next_piece();
  void replace_pieces(sps_group& group, const std::vector<u32>& pieces);
  void set_wanted(u32 piece, bool wanted);

  Handles handles_;
  Mapping<sps_group> groups_;
  Mapping<sps_piece> pieces_;
  u32 last_group_ = 0;
  u32 last_piece_ = 0;
  u32 queues_ = 0;  // the pieces up to this one have theirs
};

}  // namespace sps
