// SPDX-License-Identifier: GPL-2.0
#include "model/backlog.h"

#include <sps/tuning.h>

#include <algorithm>
#include <utility>

namespace sps {
namespace {

// Over more jobs the errors add up, and no one job is to blame.
constexpr std::size_t kLongestBacklog = 16;

}  // namespace

std::vector<Job> Backlog::add(const Job& report, bool amends) {
  if (amends && !jobs_.empty()) {
    const Job earlier = std::exchange(jobs_.back(), report);
    jobs_.back().execution += earlier.execution;
    jobs_.back().guaranteed += earlier.guaranteed;
    return {};
  }
  std::vector<Job> over;
  if (!jobs_.empty() && !jobs_.back().cut) {
    over = flush();
  } else if (too_long_ || jobs_.size() == kLongestBacklog) {
    over = std::exchange(jobs_, {});
    too_long_ = true;
  }
  jobs_.push_back(report);
  return over;
}

std::vector<Job> Backlog::flush() {
  if (jobs_.empty()) {
    return {};
  }
  if (std::exchange(too_long_, false) || (jobs_.size() > 1 && usual_ == Duration::zero())) {
    jobs_.back().cut = true;
  } else if (jobs_.size() == 1) {
    const Duration cost = jobs_.front().execution;
    usual_ = usual_ == Duration::zero() ? cost : usual_ + (cost - usual_) / 4;
  } else if (!jobs_.back().cut) {
    share_out();
  }
  return std::exchange(jobs_, {});
}

void Backlog::share_out() {
  Job all;
  for (const Job& job : jobs_) {
    all.execution += job.execution;
    all.guaranteed += job.guaranteed;
  }
  const double guaranteed = ratio(all.guaranteed, std::max(all.execution, Duration(1)));
  Duration left = all.execution;
  Duration end = jobs_.back().release + jobs_.back().response;
  for (auto job = jobs_.rbegin(); job != jobs_.rend(); ++job) {
    const bool first = &*job == &jobs_.front();
    job->execution = first ? left : std::clamp(left - usual_, Duration::zero(), usual_);
    job->guaranteed = scale(job->execution, guaranteed);
    job->response = std::max(end - job->release, job->missed ? Duration::zero() : job->execution);
    job->cut = false;
    left -= job->execution;
    end -= job->execution;
  }
  // The program left out the release that came while it was late.
  if (jobs_.back().execution < usual_ / SPS_POLL_DIV && !jobs_.back().missed) {
    jobs_.pop_back();
  }
}

}  // namespace sps
