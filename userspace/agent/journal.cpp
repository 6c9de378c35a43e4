// SPDX-License-Identifier: GPL-2.0
#include "agent/journal.h"

#include <algorithm>
#include <utility>

namespace sps {
namespace {

template <typename T>
void push_bounded(std::deque<T>& items, T item, std::size_t limit) {
  if (items.size() == limit) {
    items.pop_front();
  }
  items.push_back(std::move(item));
}

Duration advance(u64& last_ns, u64 now_ns) {
  return from_ns(sps_sub(now_ns, std::exchange(last_ns, now_ns)));
}

}  // namespace

void Journal::open(u32 group, const std::string& cgroup) {
  books_[group] = {std::make_shared<const std::string>(cgroup)};
}

void Journal::skip_to(u32 group, const sps_counters& counters) {
  Book& book = books_.at(group);
  book.used_ns = counters.used_ns + counters.lent_ns;
  book.guaranteed_ns = counters.guaranteed_ns;
}

const Journal::Job* Journal::add(const sps_event& event) {
  const auto found = books_.find(event.group);
  if (found == books_.end()) {
    return nullptr;
  }
  Book& book = found->second;
  Job job{.cgroup = book.cgroup,
          .execution = advance(book.used_ns, event.used_ns),
          .guaranteed = advance(book.guaranteed_ns, event.guaranteed_ns),
          .report = event.report};
  if (event.piece == 0) {
    return nullptr;
  }
  ++totals_.jobs;
  totals_.misses += job.report.missed ? 1 : 0;
  totals_.overruns += job.report.overran ? 1 : 0;
  if (!job.report.doubtful) {
    push_bounded(book.responses, from_ns(job.report.response_ns), kKeptResponses);
  }
  push_bounded(jobs_, std::move(job), kKeptJobs);
  return &jobs_.back();
}

JobBatch Journal::read(std::optional<std::uint64_t> from) const {
  const std::uint64_t end = totals_.jobs;
  const std::uint64_t oldest = end - jobs_.size();
  JobBatch batch;
  batch.next = std::clamp(from.value_or(end), oldest, end);
  batch.skipped = sps_sub(oldest, from.value_or(end));
  for (; batch.next < end && batch.jobs.size() < kBatchJobs; ++batch.next) {
    const Job& job = jobs_[batch.next - oldest];
    batch.jobs.push_back({.cgroup = *job.cgroup,
                          .release = from_ns(job.report.release_ns),
                          .response = from_ns(job.report.response_ns),
                          .execution = job.execution,
                          .guaranteed = job.guaranteed,
                          .missed = job.report.missed,
                          .overran = job.report.overran,
                          .doubtful = job.report.doubtful});
  }
  batch.more = batch.next < end;
  return batch;
}

std::vector<Duration> Journal::responses(u32 group) const {
  const auto found = books_.find(group);
  return found == books_.end()
             ? std::vector<Duration>()
             : std::vector(found->second.responses.begin(), found->second.responses.end());
}

}  // namespace sps
