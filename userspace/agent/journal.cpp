// SPDX-License-Identifier: GPL-2.0
#include "agent/journal.h"

#include <algorithm>
#include <utility>

namespace sps {
namespace {

// For a job that has slept to go on, if that is from 2 to 8 periods.
constexpr Duration kLongestWait = std::chrono::seconds(1);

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

void Journal::open(u32 loop, Source source, const std::string& cgroup) {
  books_[loop] = {source, std::make_shared<const std::string>(cgroup)};
}

void Journal::close(u32 loop) {
  enter(books_.at(loop), books_.at(loop).backlog.flush());
  books_.erase(loop);
}

void Journal::add(const sps_job_event& event) {
  const auto found = books_.find(event.loop);
  if (found == books_.end()) {
    return;
  }
  Book& book = found->second;
  const sps_report& report = event.report;
  const Job job{.release = from_ns(report.release_ns),
                .response = from_ns(report.response_ns),
                .execution = advance(book.used_ns, event.used_ns),
                .guaranteed = advance(book.guaranteed_ns, event.guaranteed_ns),
                .missed = report.missed,
                .overran = report.overran,
                .doubtful = report.doubtful,
                .cut = report.cut};
  totals_.jobs += report.new_jobs;
  totals_.misses += report.new_misses;
  if (report.new_misses > 0) {
    listener_.miss(book.source, std::max(job.execution, from_ns(report.ran_ns)));
  }
  enter(book, book.backlog.add(job, report.new_jobs == 0 || book.backlog.since() == job.release));
}

void Journal::update(Duration now) {
  for (auto& [loop, book] : books_) {
    const Duration patience =
        std::clamp<Duration>(kLongestWait, 2 * book.period, SPS_LOAN_PERIODS * book.period);
    if (now - patience > book.backlog.since()) {
      enter(book, book.backlog.flush());
    }
  }
}

void Journal::enter(Book& book, const std::vector<Job>& jobs) {
  for (const Job& job : jobs) {
    totals_.overruns += job.overran ? 1 : 0;
    if (!job.doubtful) {
      push_bounded(book.responses, job.response, kKeptResponses);
    }
    push_bounded(entries_, {job, book.cgroup, book.source.loop}, kKeptJobs);
    ++entered_;
    listener_.job(book.source, job);
  }
}

JobBatch Journal::read(std::optional<std::uint64_t> from) const {
  const std::uint64_t oldest = entered_ - entries_.size();
  JobBatch batch;
  batch.next = std::clamp(from.value_or(entered_), oldest, entered_);
  batch.skipped = sps_sub(oldest, from.value_or(entered_));
  for (; batch.next < entered_ && batch.jobs.size() < kBatchJobs; ++batch.next) {
    const Entry& entry = entries_[batch.next - oldest];
    batch.jobs.push_back({entry.job, *entry.cgroup, entry.loop});
  }
  batch.more = batch.next < entered_;
  return batch;
}

}  // namespace sps
