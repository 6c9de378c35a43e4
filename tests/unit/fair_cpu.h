// SPDX-License-Identifier: GPL-2.0
// One CPU that shares its time through the core's tree as the BPF scheduler does, and the exact
// weighted max-min shares to compare it with.
#pragma once

#include <sps/cgroup.h>
#include <sps/las.h>

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

namespace sps::test {

class FairCpu {
 public:
  static constexpr u64 kStepNs = 250 * SPS_USEC;

  struct Cgroup {
    u32 parent;
    u64 weight;
    sps_limit limit{SPS_NEVER, 100 * SPS_MSEC, 0};
    sps_cgroup shared{};
  };

  // It asks for `cost_ns` in every `period_ns`, and what it does not get piles up.
  struct Task {
    u32 node;
    u64 weight;
    u64 cost_ns;
    u64 period_ns;
    u64 release_ns = 0;

    sps_entity entity{};
    u64 work_ns = 0;
    u64 slept_ns = 0;
    u64 attained_ns = 0;
    u64 woke_ns = 0;
    u64 key = 0;
    u64 ran_ns = 0;
    u64 longest_ns = 0;  // of its responses, while it keeps up
  };

  // Weights are in the kernel's units, of 1024 for nice 0. Returns the node, the root being 0.
  u32 add_cgroup(u32 parent, u64 weight) {
    const auto slot = static_cast<u32>(cgroups_.size());
    cgroups_.push_back({parent, weight});
    fair_->nodes[slot].parent = parent;
    ++fair_->nodes[parent].nr_children;
    fair_->last = slot;
    sps_place(&fair_->nodes[slot].se, 0, weight << SPS_WEIGHT_SHIFT, 0);
    return slot;
  }

  std::size_t add_task(Task task) {
    sps_place(&task.entity, 0, task.weight << SPS_WEIGHT_SHIFT, 0);
    tasks_.push_back(task);
    return tasks_.size() - 1;
  }

  Cgroup& cgroup(u32 slot) { return cgroups_[slot]; }
  [[nodiscard]] const std::vector<Task>& tasks() const { return tasks_; }

  // Returns each task's share of the CPU over that time.
  std::vector<double> run_for(u64 ns) {
    for (Task& task : tasks_) {
      task.ran_ns = task.longest_ns = 0;
    }
    for (const u64 end_ns = now_ + ns; now_ < end_ns;) {
      update_cgroups();
      std::ranges::for_each(tasks_, [&](Task& task) { release(task); });
      Task* next = choose();
      now_ += kStepNs;
      if (next != nullptr) {
        charge(*next);
      }
    }
    std::vector<double> shares(tasks_.size());
    std::ranges::transform(tasks_, shares.begin(),
                           [&](const Task& task) { return part(task.ran_ns, ns); });
    return shares;
  }

  [[nodiscard]] std::vector<double> max_min_shares() const {
    // Children come after their parents.
    std::vector<double> demands(cgroups_.size());
    std::vector<double> grants(cgroups_.size(), 1);
    std::vector<double> shares(tasks_.size());
    std::vector<std::vector<Claim>> claims(cgroups_.size());
    for (std::size_t i = 0; i < tasks_.size(); ++i) {
      const Task& task = tasks_[i];
      claims[task.node].push_back({part(task.cost_ns, task.period_ns), task.weight, &shares[i]});
      demands[task.node] += claims[task.node].back().demand;
    }
    for (std::size_t slot = cgroups_.size() - 1; slot > 0; --slot) {
      const auto& [parent, weight, limit, shared] = cgroups_[slot];
      const double demand = std::min(demands[slot], part(limit.quota_ns, limit.period_ns));
      claims[parent].push_back({demand, weight, &grants[slot]});
      demands[parent] += demand;
    }
    for (std::size_t slot = 0; slot < cgroups_.size(); ++slot) {
      divide(grants[slot], claims[slot]);
    }
    return shares;
  }

 private:
  struct Claim {
    double demand;
    u64 weight;
    double* grant;
  };

  static double part(u64 a, u64 b) { return static_cast<double>(a) / static_cast<double>(b); }

  static void divide(double room, std::vector<Claim>& claims) {
    std::ranges::sort(claims, {}, [](const Claim& c) { return c.demand * part(1, c.weight); });
    u64 weights = 0;
    for (const Claim& claim : claims) {
      weights += claim.weight;
    }
    for (const Claim& claim : claims) {
      *claim.grant = std::min(claim.demand, room * part(claim.weight, weights));
      room -= *claim.grant;
      weights -= claim.weight;
    }
  }

  void update_cgroups() {
    for (u32 slot = fair_->last; slot > 0; --slot) {
      auto& [parent, weight, limit, shared] = cgroups_[slot];
      const u64 ns = std::exchange(fair_->nodes[slot].unbilled_ns, 0);
      const bool throttled =
          limit.quota_ns != SPS_NEVER && now_ < sps_cgroup_bill(&shared, &limit, ns, now_);
      sps_fair_update(fair_.get(), slot, weight << SPS_WEIGHT_SHIFT, throttled, now_);
    }
  }

  void release(Task& task) {
    if (now_ < task.release_ns) {
      return;
    }
    if (task.work_ns == 0) {
      task.attained_ns = sps_las_slept(task.attained_ns, now_ - task.slept_ns);
      task.woke_ns = now_;
      task.key = sps_las_key(task.attained_ns, task.woke_ns, now_);
      sps_fair_enqueue(fair_.get(), task.node, &task.entity, now_);
    }
    task.work_ns += task.cost_ns;
    task.release_ns += task.period_ns;
  }

  Task* choose() {
    Task* first_ts = nullptr;
    std::vector<Task*> first_batch(cgroups_.size());
    for (Task& task : tasks_) {
      if (task.work_ns == 0) {
        continue;
      }
      if (!sps_las_is_batch(task.attained_ns) &&
          sps_fair_credit(fair_.get(), task.node, &task.entity) == SPS_IN_CREDIT) {
        first_ts = first_ts == nullptr || task.key < first_ts->key ? &task : first_ts;
        continue;
      }
      sps_fair_wait(fair_.get(), task.node, &task.entity);
      Task*& first = first_batch[task.node];
      if (first == nullptr || sps_before(task.entity.vruntime, first->entity.vruntime)) {
        first = &task;
      }
    }
    return first_ts != nullptr ? first_ts : pick(first_batch);
  }

  Task* pick(const std::vector<Task*>& firsts) {
    for (u32 slot = 0; (slot = sps_fair_pick(fair_.get())) != SPS_NO_NODE;) {
      if (firsts[slot] == nullptr) {
        sps_fair_found_none(fair_.get(), slot);
      } else if (sps_fair_found(fair_.get(), slot, firsts[slot]->entity.vruntime)) {
        return firsts[slot];
      }
    }
    return nullptr;
  }

  void charge(Task& task) {
    sps_fair_charge(fair_.get(), task.node, &task.entity, kStepNs,
                    sps_las_is_batch(task.attained_ns));
    task.attained_ns = sps_las_ran(task.attained_ns, kStepNs);
    task.key = sps_las_key(task.attained_ns, task.woke_ns, now_);
    task.ran_ns += kStepNs;
    task.work_ns = sps_sub(task.work_ns, kStepNs);
    if (task.work_ns == 0) {
      task.slept_ns = now_;
      task.longest_ns = sps_max(task.longest_ns, now_ - (task.release_ns - task.period_ns));
      sps_fair_dequeue(fair_.get(), task.node, &task.entity, now_);
    }
  }

  std::unique_ptr<sps_fair> fair_ = std::make_unique<sps_fair>();
  std::vector<Cgroup> cgroups_{{0, 1024}};
  std::vector<Task> tasks_;
  u64 now_ = 0;
};

}  // namespace sps::test
