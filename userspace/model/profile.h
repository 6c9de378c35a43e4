// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <cstdint>
#include <unordered_map>

#include "model/duration.h"
#include "model/histogram.h"
#include "model/policy.h"

namespace sps {

// Learns one CPU's χ_RT from its completions: section 4.7 of the dissertation.
class Profile {
 public:
  Profile() : Profile(Policy::kSps) {}
  explicit Profile(Policy policy);

  // A change of the CPU's windows starts the histogram anew, with χ_RT = U.
  void add_window(std::uint32_t id, double util);
  void remove_window(std::uint32_t id);

  // A job of window `id` took `util`: its guaranteed time ÷ its window. Unknown ids are ignored.
  void complete(std::uint32_t id, double util);

  // `elapsed` has passed, of which the CPU had `idle` to spare. Call it about every 100 ms.
  void elapse(Duration elapsed, Duration idle);

  // Whether tail() or util() may have changed since the last call.
  bool take_change();

  [[nodiscard]] bool empty() const { return windows_.empty(); }
  [[nodiscard]] double util() const { return util_; }
  [[nodiscard]] double idle() const { return idle_; }
  [[nodiscard]] Tail tail() const { return histogram_.tail(); }

 private:
  struct Window {
    double util;
    double latest;
  };

  void restart();

  double least_fade_per_sample_;
  bool discounts_idle_;
  std::unordered_map<std::uint32_t, Window> windows_;
  Histogram histogram_;
  double util_ = 0;
  double latest_sum_ = 0;
  double idle_ = 0;
  Duration observed_{};
  int fresh_samples_ = 0;
  Duration since_fade_{};
  bool changed_ = false;
};

}  // namespace sps
