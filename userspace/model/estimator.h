// SPDX-License-Identifier: GPL-2.0
// What a group's loops should hold, as its threads' runs and its jobs come in.
//
// For terms that name their periods it only sizes the automatic reservations. For a period of
// 'auto' it finds the loops too, and follows them as they pause, change their rates and end.
#pragma once

#include <sps/maps.h>

#include "model/backlog.h"
#include "model/demand.h"
#include "model/terms.h"
#include "model/trial.h"

namespace sps {

struct LoopPlan {
  int key = 0;  // the same for as long as the loop lasts. For given terms, their index
  sps_loop_kind kind = SPS_LOOP_GIVEN;
  Reservation reservation;
  Service service{};        // of a found loop, its threads' names are only for people
  std::set<int> members{};  // the threads of a found loop, or those barred from a trial

  bool operator==(const LoopPlan&) const = default;
};

inline constexpr int kTrialKey = -1;

class Estimator {
 public:
  enum class Phase { kSearching, kFound, kPaused, kNone };

  // No loop gets a period below `shortest`: a window then covers several jobs. If nobody asked
  // for these terms, light loops are left to their fair share, and trials are short.
  Estimator(Request request, Duration shortest, Duration now, bool unasked = false);

  // `total` is all the CPU time that the thread has had.
  void add_run(const Run& run, std::string_view name, Duration total);
  void add_job(int key, const Job& job);
  void add_miss(int key, Duration execution);
  // What the loop has been given, which may be less than it asked for.
  void note_granted(int key, Duration time);

  // Call it about every 100 ms.
  void update(Duration now);

  [[nodiscard]] const Request& request() const { return request_; }
  [[nodiscard]] std::vector<LoopPlan> plans() const;
  // What is left of the group's maximum, if a trial is due. Else 0.
  [[nodiscard]] Duration trial_time() const;
  [[nodiscard]] Trial& trial() { return trial_; }

  [[nodiscard]] Phase phase() const;
  [[nodiscard]] std::string_view phase_name() const;
  // Whether a loop needs more than the group's maximum leaves it.
  [[nodiscard]] bool is_at_maximum() const;
  // A thread outside the loops that hardly sleeps, as of the last look. The first of a process is
  // preferred.
  [[nodiscard]] const Trace::Thread* busy_thread() const;

 private:
  struct Loop {
    int key;
    Duration period;
    Duration time;  // for a period
    std::optional<Demand> demand;
    std::set<int> threads{};
    double use = 0;
    bool started = false;
    bool drifts = false;
    bool chained = false;
    bool paused = false;
    Duration seen{};
    Duration measured{};  // when its period was last taken from a long stretch
    std::optional<Duration> challenger{};
  };

  Loop* loop_of(int key);
  [[nodiscard]] bool is_in_loop(int thread) const;
  [[nodiscard]] Duration::rep jobs_per_window(const Loop& loop) const;
  [[nodiscard]] double use_of(const Loop& loop, Duration span) const;
  [[nodiscard]] double wanted_share() const;
  void look();
  void take_up(const FoundLoop& found, bool thorough);
  Loop make_loop(const FoundLoop& found, int key);
  void follow_pauses();

  Request request_;
  Duration shortest_;
  bool unasked_;
  bool missed_ = false;  // since the last look
  Duration began_;
  Duration now_;
  Duration looked_;
  Trace trace_;
  std::vector<Loop> loops_;
  int next_key_ = 0;
  int busy_ = 0;
  Trial trial_;
};

// For `--threads`: the names of `threads`, as many as fit. A ? stands for each byte that cannot
// stand for itself there.
std::string patterns_for(const Trace& trace, const std::set<int>& threads);

}  // namespace sps
