// SPDX-License-Identifier: GPL-2.0
// Work that nobody tagged waits no longer for a lock, a turn or a kill than it does under EEVDF.
#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "kernel/fixture.h"
#include "rig/gate.h"

namespace sps::test {
namespace {

// Two cgroups, with loads that last as long as this does. Each case returns a figure.
class Scene {
 public:
  // The part of its deadlines that a loop misses, if a throttled task writes the same file.
  double throttled_lock() {
    theirs_.write("cpu.max", "5000 100000");
    start_writer();
    return missed_by(10ms, 150, [&] { write_file(1); });
  }

  // The longest wait of such a loop in ms, if the other is under cpu.idle and hogs fill the CPU.
  double idle_lock() {
    theirs_.write("cpu.idle", "1");
    start_writer();
    start(ours_, spin);
    start(ours_, spin);
    return longest_wait(3s, [&] { write_file(1); });
  }

  // How many ms it takes to kill a process that has memory to free and a limit of 1%.
  // Under any scheduler it first waits for its next quota, so the kills come at three phases of
  // that.
  double slow_death() { return (kill_after(500ms) + kill_after(533ms) + kill_after(567ms)) / 3; }

  double kill_after(Duration delay) {
    const Mapping<std::atomic<bool>> ready(1);
    // One of its own, since a cgroup owes what an exit has used beyond the limit.
    const ScratchCgroup limited("limited");
    Process& hoarder = start(limited, [&] {
      prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
      std::ignore = mmap(nullptr, 64 << 20, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
      ready[0] = true;
      spin();
    });
    EXPECT_TRUE(eventually([&] { return ready[0].load(); }));
    limited.write("cpu.max", "1000 100000");
    sleep_for(delay);
    const Duration killed = read_clock();
    hoarder.signal(SIGKILL);
    hoarder.wait();
    return ratio(read_clock() - killed, 1ms);
  }

  // The part of its deadlines that a 1 kHz loop misses beside jobs of 3 ms.
  double fast_loop() { return fast_loop_beside(theirs_); }
  double fast_sibling() { return fast_loop_beside(ours_); }

  // Likewise for a job that spins until its two workers are done.
  double spinning_team() {
    const Fd orders(eventfd(0, EFD_SEMAPHORE));
    const Mapping<std::atomic<int>> busy(1);
    for (int worker = 0; worker < 2; ++worker) {
      start(ours_, [&] {
        for (eventfd_t one = 0; eventfd_read(orders.get(), &one) == 0; --busy[0]) {
          burn(300us);
        }
      });
    }
    return missed_by(5333us, 200, [&] {
      busy[0] = 2;
      eventfd_write(orders.get(), 2);
      while (busy[0] > 0) {
        idle_loop(1);
      }
      burn(300us);
    });
  }

  // The ms that a round takes four tasks which spin at a barrier.
  double spin_barrier() {
    const Mapping<std::atomic<int>> arrivals(1);
    for (int task = 0; task < 4; ++task) {
      start(ours_, [&] {
        for (int round = 1;; ++round) {
          burn(100us);
          for (++arrivals[0]; arrivals[0] < 4 * round;) {
            idle_loop(1);
          }
        }
      });
    }
    sleep_for(300ms);
    const int before = arrivals[0];
    sleep_for(500ms);
    return 500.0 * 4 / (arrivals[0] - before);
  }

  // The share of the CPU that a hog loses to eight siblings which pass one token round.
  double ring() {
    std::array<Fd, 8> bells;
    std::ranges::generate(bells, [] { return Fd(eventfd(0, 0)); });
    for (std::size_t task = 0; task < bells.size(); ++task) {
      start(ours_, [&] {
        for (eventfd_t token = 0; eventfd_read(bells[task].get(), &token) == 0;) {
          burn(500us);
          eventfd_write(bells[(task + 1) % bells.size()].get(), 1);
        }
      });
    }
    eventfd_write(bells[0].get(), 1);
    return lost_by_a_hog();
  }

  // The longest wait of a short job in ms, beside a hog that has reserved 1.5 s in every 3.
  double long_window() {
    reserve(every(3s, 1500ms));
    start(theirs_, spin);
    return longest_wait(3200ms, [] {});
  }

  // The share that a hog loses to another, which has reserved 30% in short windows.
  double short_window() {
    reserve(every(4ms, 1200us));
    start(theirs_, spin);
    return lost_by_a_hog();
  }

  // Likewise, to jobs that wait for their next release with sched_yield().
  double yielding_job() {
    reserve(every(20ms, 6ms));
    start(theirs_, [] {
      for (;; sched_yield()) {
        burn(5ms);
      }
    });
    return lost_by_a_hog();
  }

  ~Scene() {
    theirs_.write("cpu.max", "max");
    theirs_.write("cpu.idle", "0");
  }

 private:
  Process& start(const ScratchCgroup& cgroup, const std::function<void()>& body) {
    return processes_.emplace_back([&] {
      cgroup.add();
      prctl(PR_SET_TIMERSLACK, 1);
      body();
    });
  }

  void reserve(const Reservation& reservation) const {
    if (loaded_scheduler()) {
      tag(theirs_.name(), reservation);
    }
  }

  // The kernel holds the file's lock for the whole call.
  void write_file(std::size_t bytes) const {
    static const std::string kText(256 << 10, 'x');
    std::ignore = pwrite(file_.get(), kText.data(), bytes, 0);
  }

  void start_writer() {
    write_file(256 << 10);
    start(theirs_, [&] {
      for (;;) {
        write_file(256 << 10);
      }
    });
    sleep_for(200ms);
  }

  double missed_by(Duration period, int jobs, const std::function<void()>& job) {
    const Periodic program(period);
    start(ours_, [&] { program.run(job); });
    sleep_for(300ms);
    const int missed = program.misses();
    const int done = program.jobs();
    sleep_for(jobs * period);
    const int in_time = program.jobs() - done - (program.misses() - missed);
    return 1 - std::min(1.0, static_cast<double>(in_time) / jobs);
  }

  double fast_loop_beside(const ScratchCgroup& cgroup) {
    const Periodic other(20011us);
    start(cgroup, other.burning(3ms));
    // In that time the two meet twice at every phase.
    return missed_by(1ms, 3640, [] { burn(200us); });
  }

  double longest_wait(Duration duration, const std::function<void()>& job) {
    const Canary canary;
    start(ours_, [&] {
      for (;; sleep_for(10ms)) {
        job();
        canary.look();
      }
    });
    const Referee referee;
    sleep_for(duration);
    return ratio(canary.longest_wait() - 10ms, 1ms);
  }

  double lost_by_a_hog() {
    const Process& hog = start(ours_, spin);
    const Referee referee;
    sleep_for(500ms);
    const Duration before = hog.cpu_time();
    sleep_for(1s);
    return 1 - ratio(hog.cpu_time() - before, 1s);
  }

  const Fd file_{memfd_create("log", 0)};
  const ScratchCgroup ours_{"ours"};
  const ScratchCgroup theirs_{"theirs"};
  std::list<Process> processes_;
};

// The figure may be `factor` times EEVDF's, and `slack` more.
struct Harm {
  const char* name;
  double (Scene::*figure)();
  double factor;
  double slack;
};

constexpr auto kHarms = std::to_array<Harm>({
    {"throttled lock", &Scene::throttled_lock, 1, 0.01},
    // The loop looks once in 10 ms.
    {"idle lock", &Scene::idle_lock, 1, 10},
    {"fast loop", &Scene::fast_loop, 1, 0.005},
    {"fast sibling", &Scene::fast_sibling, 1, 0.005},
    {"spinning team", &Scene::spinning_team, 1, 0.01},
    {"spin barrier", &Scene::spin_barrier, 1 / 0.8, 0},
    {"ring", &Scene::ring, 1, 0.09},
    {"long window", &Scene::long_window, 0, 250},
    // The reservation, what its windows cost, and EEVDF's share of the rest.
    {"short window", &Scene::short_window, 0.7, 0.35},
    {"yielding job", &Scene::yielding_job, 0.7, 0.35},
    // Last, because kernel threads clean up after it for seconds.
    {"slow death", &Scene::slow_death, 2, 0},
});

// All in one test, because each change of scheduler takes as long as all the cases do.
class Bystanders : public LoadedTest {
 protected:
  void compare_with_eevdf() {
    enable_controller("cpu");
    const auto measure = [](const Harm& harm) { return (Scene().*harm.figure)(); };
    std::array<double, kHarms.size()> ours{};
    std::ranges::transform(kHarms, ours.begin(), measure);
    ASSERT_TRUE(agent().running()) << agent().err();
    stop_agent();
    for (std::size_t i = 0; i < kHarms.size(); ++i) {
      const Harm& harm = kHarms[i];
      const double eevdf = measure(harm);
      fmt::print("{}: {:.3f}, and {:.3f} under EEVDF\n", harm.name, ours[i], eevdf);
      EXPECT_LE(ours[i], harm.factor * eevdf + harm.slack) << harm.name;
    }
  }
};

using CountedBystanders = Bystanders;
using ParallelBystanders = Bystanders;

TEST_F(CountedBystanders, SufferNoMoreThanUnderEevdf) { compare_with_eevdf(); }
TEST_F(ParallelBystanders, SufferNoMoreThanUnderEevdf) { compare_with_eevdf(); }

TEST_F(ParallelBystanders, ACrowdOnAnotherCpuBreaksNoReservation) {
  const Duration period = 2ms;
  const Periodic program(period);
  const ScratchCgroup& near = cgroup("near");
  pin(spawn(near, program.burning(period / 2)).pid(), {0});
  const Mapping<std::atomic<int>> started(1);
  Gate gate;
  spawn([&] {
    pin(0, {1});
    std::vector<std::jthread> threads(2000);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        ++started[0];
        std::ignore = gate.wait();
        spin();
      });
    }
  });
  ASSERT_TRUE(eventually([&] { return started[0] == 2000; }));
  tag(near.name(), every(period, period * 6 / 10));
  pin(spawn(spin).pid(), {0});
  pin(0, {1});
  const Referee referee;
  sleep_until(gate.open(300ms) + 200ms);
  EXPECT_LE(program.misses_in_next(400), 2);
  pin(0, {0, 1});
}

}  // namespace
}  // namespace sps::test
