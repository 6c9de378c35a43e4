// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <set>

#include "agent/accounts.h"
#include "control/config.h"
#include "kernel/event_loop.h"

namespace sps {

// Tags the cgroups that rules match, whenever they appear. Rules that find programs are for Finder.
//
// inotify covers just the cgroups below which a rule may match. Any event has that small tree
// walked again, so events may be merged or lost.
class Rules {
 public:
  Rules(EventLoop& loop, Registry& registry, Accounts& accounts, std::vector<Rule> rules);

  // Brings the tags that rules gave into line with `rules`.
  void replace(std::vector<Rule> rules);

  // Tries the refused again if room may have come free. It costs nothing while there are none.
  void retry();

  [[nodiscard]] const std::map<std::uint64_t, Refusal>& refused() const { return refused_; }

 private:
  struct Match {
    Cgroup cgroup;
    const Rule* rule;
  };

  // All by cgroup id.
  struct Walk {
    std::map<std::uint64_t, Match> matches;
    std::set<std::uint64_t> watched;
  };

  void apply();
  void visit(const Cgroup& cgroup, Walk& walk);
  void watch(const Cgroup& cgroup);
  void untag_unmatched(const Walk& walk);
  void tag(const Match& match);
  [[nodiscard]] double reserved() const;

  Registry& registry_;
  Accounts& accounts_;
  Watched inotify_;
  std::vector<Rule> rules_;
  std::map<std::uint64_t, int> watches_;
  std::set<std::uint64_t> settled_;  // so that `spsctl set` and `unset` have the last word
  std::map<std::uint64_t, Refusal> refused_;
  double most_reserved_ = 0;  // since the last try
  Duration next_try_{};
};

}  // namespace sps
