// SPDX-License-Identifier: GPL-2.0
#include "bench/comparison.h"

#include <fmt/format.h>

#include "bench/paused_services.h"
#include "bench/session.h"
#include "kernel/topology.h"
#include "model/error.h"
#include "model/text.h"
#include "report/output_file.h"
#include "rig/work.h"

namespace sps::bench {
namespace {

using namespace std::chrono_literals;

// For `spsctl run` to find the periods. Every row has it, so that all measure the same jobs.
constexpr Duration kWarmUp = 6s;
constexpr Duration kWholeTime = 2min;
constexpr Duration kShortestRow = 10s;

Session session_of(const Comparison& comparison) {
  Session session{.contenders = {}, .seeds = {1}, .timing = {.warm_up = kWarmUp}};
  for (const char* name : {"floor", "eevdf", "fifo", "sps-run"}) {
    session.contenders.push_back(rig::find_contender(name));
  }
  for (const std::string& command : comparison.commands) {
    if (trim(command).empty()) {
      fail("a scheduler's command is empty: write one such as 'scx_lavd --performance'");
    }
    session.contenders.push_back({command, rig::Method::kCommand});
  }
  const Duration share =
      std::chrono::floor<std::chrono::seconds>(kWholeTime / std::ssize(session.contenders));
  session.timing.duration = comparison.duration.value_or(std::max(share - kWarmUp, kShortestRow));
  return session;
}

// So that a mistyped one does not waste the minutes before its turn.
void try_commands(const Session& session) {
  for (const rig::Contender& contender : session.contenders) {
    try {
      if (contender.method == rig::Method::kCommand) {
        rig::load_scheduler(contender);
      }
    } catch (const Error& error) {
      rig::sleep_for(0s);  // after Ctrl-C, the command is not to blame
      fail("{} must load a scheduler and stay in the foreground, but {}", excerpt(contender.name),
           trim(error.what()));
    }
  }
}

lab::Report measure(const Session& session) {
  lab::WorkloadSource source = lab::source_of(lab::find_scenario("build"), "build");
  source.repeat_for(static_cast<int>(online_cpus().size()));
  fmt::print(stderr, "This keeps every CPU busy for about {}. Ctrl-C stops it.\n",
             format_duration(std::ssize(session.contenders) * (kWarmUp + session.timing.duration)));
  lab::Report report = run_workload(session, source);
  report.preface.heading = "Deadlines and short jobs beside a build, on this machine";
  // Nobody chooses reservations here, so the rivals' results stand in place of advice on them.
  report.preface.advice = fmt::format("{} {}", lab::answer_of(report.contenders.at(1)),
                                      lab::answer_of(report.contenders.at(2)));
  return report;
}

}  // namespace

void run_comparison(const Comparison& comparison) {
  const Session session = session_of(comparison);
  const lab::OutputFile page(comparison.page);
  check_machine(session);

  rig::stop_on_hangup();
  PausedServices services;
  check_vacant();
  try_commands(session);
  const lab::Report report = measure(session);
  std::vector<lab::Output> outputs{{page, lab::to_html(report)}};
  if (!page.is_standard_output()) {
    outputs.push_back(
        {lab::OutputFile("-"),
         fmt::format("{}\nThe page is {}\n", lab::to_brief_table(report), printable(page.path()))});
  }
  lab::write_all(outputs);
  if (!services.resume()) {
    fail("the results are complete, but a service did not start again");
  }
}

}  // namespace sps::bench
