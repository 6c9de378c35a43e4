// SPDX-License-Identifier: GPL-2.0
#include "model/profile.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sps {
namespace {

constexpr Duration kHalfLife = std::chrono::seconds(1);

}  // namespace

// However rare jobs are, a new one takes no more than a tenth from the weight of the old ones.
// sps-classic must remember rare demand, so there it is a hundredth.
Profile::Profile(Policy policy)
    : least_fade_per_sample_(policy == Policy::kSpsClassic ? 0.99 : 0.9),
      discounts_idle_(!reclaims(policy)) {}

void Profile::add_window(std::uint32_t id, double util) {
  windows_[id] = {util, util};
  restart();
}

void Profile::remove_window(std::uint32_t id) {
  windows_.erase(id);
  restart();
}

void Profile::restart() {
  util_ = latest_sum_ = 0;
  for (const auto& [id, window] : windows_) {
    util_ += window.util;
    latest_sum_ += window.latest;
  }
  histogram_ = {};
  changed_ = true;
}

void Profile::complete(std::uint32_t id, double util) {
  const auto found = windows_.find(id);
  if (found == windows_.end()) {
    return;
  }
  Window& window = found->second;
  const double latest = std::min(util, window.util);
  latest_sum_ += latest - std::exchange(window.latest, latest);
  // Reclaim already counts work done in idle time as progress along the curve.
  histogram_.add((latest_sum_ - (discounts_idle_ ? idle_ : 0)) / util_);
  ++fresh_samples_;
  changed_ = true;
}

void Profile::elapse(Duration elapsed, Duration idle) {
  if (elapsed <= Duration::zero()) {
    return;
  }
  // A plain mean at first, then a moving one.
  observed_ = std::min(observed_, kHalfLife) + elapsed;
  idle_ += (std::clamp(ratio(idle, elapsed), 0.0, 1.0) - idle_) * ratio(elapsed, observed_);

  since_fade_ += elapsed;
  if (fresh_samples_ > 0) {
    histogram_.fade(std::max(std::exp2(-ratio(since_fade_, kHalfLife)),
                             std::pow(least_fade_per_sample_, fresh_samples_)));
    fresh_samples_ = 0;
    since_fade_ = {};
  }
}

bool Profile::take_change() { return std::exchange(changed_, false); }

}  // namespace sps
