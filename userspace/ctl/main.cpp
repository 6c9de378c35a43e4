// SPDX-License-Identifier: GPL-2.0
#include <CLI/CLI.hpp>

#include "control/no_ceiling.h"
#include "ctl/commands.h"
#include "ctl/print.h"

namespace sps {
namespace {

// As env(1) has it, to tell our failures from the program's.
constexpr int kRunFailed = 125;
constexpr int kNotPeriodic = 3;

constexpr const char* kCgroupHelp = "A full path, or one from the cgroup root";

// What was typed, for whichever command.
struct Arguments {
  std::string cgroup;
  TermsText terms;
  bool as_json = false;
  std::vector<std::string> command;
  std::optional<std::string> time;
  std::optional<unsigned> count;
  RecordOptions record;
  int status = 0;
};

void add_terms(CLI::App& command, TermsText& text) {
  command.option_defaults()->group("Terms");
  command.add_option("--period", text.period,
                     "Time between releases, 250us to 10s: 40ms, 60Hz, auto");
  command.add_option("--reservation", text.reservation,
                     "CPU time for each release, from 10us up: 10ms, 25%, auto");
  command.add_option("--deadline", text.deadline,
                     "Time allowed for it, 250us to the period (default: the period)");
  command.add_option("--target-miss", text.target_miss,
                     "With auto: what to aim at, 0.1% to 50% (default: 1%)");
  command.add_option("--max-reservation", text.max_reservation,
                     "With auto: the limit, from 10us up (default: half the deadline)");
  command.add_option("--threads", text.threads,
                     "Only the threads with these names: 'mix,data-loop*'");
  command.add_flag("--early", text.early, "Serve each job at once, and not when others mind least");
}

Terms parse_terms(const TermsText& text) {
  try {
    return text.parse();
  } catch (const TermError& error) {
    std::string option = error.term;
    std::ranges::replace(option, '_', '-');
    fail("--{}: {}", option, error.what());
  }
}

template <typename Parse>
auto parse_option(const char* option, const std::string& text, Parse parse) {
  try {
    return parse(text);
  } catch (const Error& error) {
    fail("{}: {}", option, error.what());
  }
}

Duration parse_time(const char* option, const std::string& text, Duration most) {
  constexpr Duration kLeast = std::chrono::milliseconds(100);
  const Duration time = parse_option(option, text, parse_duration);
  if (time < kLeast || time > most) {
    fail("{}: {} is out of range: choose from {} to {}", option, format_duration(time),
         format_duration(kLeast), format_duration(most));
  }
  return time;
}

void add_tagging_commands(CLI::App& app, Arguments& args) {
  CLI::App* run =
      app.add_subcommand("run", "Run a program with a reservation; terms default to auto");
  run->add_option("PROGRAM", args.command, "The program and its arguments")->required();
  add_terms(*run, args.terms);
  run->positionals_at_end();
  run->callback([&, run] {
    args.terms.period = run->count("--period") > 0 ? args.terms.period : "auto";
    args.terms.reservation = run->count("--reservation") > 0 ? args.terms.reservation : "auto";
    args.status = kRunFailed;
    args.status = run_program(parse_terms(args.terms), args.command);
  });

  CLI::App* set = app.add_subcommand("set", "Give a cgroup a reservation, or change it");
  set->add_option("CGROUP", args.cgroup, kCgroupHelp)->required();
  add_terms(*set, args.terms);
  set->get_option("--period")->required();
  set->callback([&, set] {
    if (set->count("--reservation") == 0 && !args.terms.has_auto_period()) {
      throw CLI::RequiredError("--reservation");
    }
    set_tag(args.cgroup, parse_terms(args.terms));
  });

  CLI::App* unset = app.add_subcommand("unset", "Take a cgroup's reservation away");
  unset->add_option("CGROUP", args.cgroup, kCgroupHelp)->required();
  unset->callback([&] { unset_tag(args.cgroup); });

  CLI::App* watch =
      app.add_subcommand("suggest", "Watch an untagged cgroup, and propose a reservation");
  watch->add_option("CGROUP", args.cgroup, kCgroupHelp)->required();
  watch->add_option("--duration", args.time, "How long to watch, 100ms to 10min (default: 5s)");
  watch->add_option("--target-miss", args.terms.target_miss,
                    "What to aim at, 0.1% to 50% (default: 1%)");
  watch->callback([&] {
    const Duration duration =
        parse_time("--duration", args.time.value_or("5s"), std::chrono::minutes(10));
    const double target =
        parse_option("--target-miss", args.terms.target_miss.value_or("1%"), parse_target_miss);
    args.status = suggest(args.cgroup, duration, target) ? 0 : kNotPeriodic;
  });
}

void add_viewing_commands(CLI::App& app, Arguments& args) {
  CLI::App* list = app.add_subcommand("list", "Show the tagged cgroups");
  list->add_flag("--json", args.as_json, "Print JSON");
  list->callback([&] { print_list(args.as_json); });

  CLI::App* status =
      app.add_subcommand("status", "Show the agent; exit with 0 only if it is ready");
  status->add_flag("--json", args.as_json, "Print JSON");
  status->callback([&] { print_status(args.as_json); });

  CLI::App* live = app.add_subcommand("top", "Show groups and CPUs live");
  live->add_option("--interval", args.time, "Time between updates, 100ms to 60min (default: 1s)");
  live->add_option("--count", args.count, "Stop after this many, up to 2^30; 0 is never (piped: 1)")
      ->check(CLI::Range(0, 1 << 30).description(""));
  live->callback([&] {
    top(parse_time("--interval", args.time.value_or("1s"), std::chrono::hours(1)), args.count);
  });

  CLI::App* save = app.add_subcommand("record", "Save each job as CSV, or draw a report");
  save->add_option("CGROUP", args.record.cgroups, "Only the groups at or below these");
  save->add_option("--duration", args.time,
                   "How long to record, 100ms to 1440min, unless interrupted (default: 10s)");
  save->add_option("--csv", args.record.csv, "The file for the jobs (default: standard output)");
  save->add_option("--html", args.record.html, "The file for the report");
  save->callback([&] {
    args.record.duration =
        parse_time("--duration", args.time.value_or("10s"), std::chrono::hours(24));
    record(args.record);
  });
}

int run(int argc, char** argv) {
  Arguments args;
  CLI::App app("Tags cgroups for the scx_sps scheduler, and shows how they fare.", "spsctl");
  app.set_version_flag("-V,--version", "spsctl " SPS_VERSION);
  app.require_subcommand(1);
  add_tagging_commands(app, args);
  add_viewing_commands(app, args);
  app.add_subcommand("doctor", "Say whether this machine can run scx_sps, and if not what to do")
      ->callback([&] { args.status = doctor() ? 0 : 1; });
  app.add_subcommand("oci-hook", "For container runtimes: turn annotations into a tag")
      ->callback(oci_hook);

  try {
    app.parse(argc, argv);
    if (std::fflush(stdout) != 0) {
      fail_errno("cannot write to standard output");
    }
    return args.status;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const NoCeiling& error) {
    remark("error: {}", error.what());
    print_lines_for_ceiling();
    return std::max(args.status, 1);
  } catch (const std::exception& error) {
    remark("error: {}", error.what());
    return std::max(args.status, 1);
  }
}

}  // namespace
}  // namespace sps

int main(int argc, char** argv) { return sps::run(argc, argv); }
