// SPDX-License-Identifier: GPL-2.0
#include "workload/workload.h"

namespace sps::lab {

JobStream::JobStream(const Workload& workload, std::size_t index)
    : task_(&workload.tasks.at(index)),
      rng_(workload.seed * 1'000'003 + index + 1),
      due_(task_->phase) {}

Job JobStream::next() {
  const Duration late = scale(task_->jitter, std::uniform_real_distribution()(rng_));
  const Job job{due_ + late, due_ + task_->period, task_->cost.draw(rng_, count_++)};
  due_ +=
      task_->poisson ? scale(task_->period, std::exponential_distribution()(rng_)) : task_->period;
  return job;
}

}  // namespace sps::lab
