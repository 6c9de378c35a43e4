// SPDX-License-Identifier: GPL-2.0
#include "control/no_ceiling.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "ctl/term_flags.h"

namespace sps {
namespace {

// As env(1) has it, to tell our failures from the program's.
constexpr int kRunFailed = 125;
constexpr int kNotPeriodic = 3;

// What was typed, for whichever command.
struct Arguments {
  std::string cgroup;
  std::optional<pid_t> pid;
  std::string target_miss = "1%";
  bool as_json = false;
  std::vector<std::string> command;
  std::optional<std::string> time;
  std::optional<unsigned> count;
  RecordOptions record;
  int status = 0;
};

void add_target(CLI::App& command, Arguments& args) {
  CLI::Option* cgroup =
      command.add_option("CGROUP", args.cgroup, "A full path, or one from the cgroup root");
  command.add_option("--pid", args.pid, "In place of a cgroup: a process, and all that it starts")
      ->check(CLI::Range(1, INT_MAX).description(""))
      ->excludes(cgroup);
}

Target target_in(const CLI::App& command, const Arguments& args) {
  if (!args.pid && command.count("CGROUP") == 0) {
    throw CLI::RequiredError("CGROUP or --pid");
  }
  return args.pid ? Target(ProcessId::require(*args.pid)) : Target(args.cgroup);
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
  add_terms(*run);
  run->positionals_at_end();
  run->callback([&, run] {
    const std::vector<TermsText> loops = terms_in(*run);
    args.status = kRunFailed;
    args.status = run_program(parse_request(loops), loops.empty(), args.command);
  });

  CLI::App* set = app.add_subcommand("set", "Give a cgroup or a running program a reservation");
  add_target(*set, args);
  add_terms(*set);
  set->callback([&, set] {
    const std::vector<TermsText> loops = terms_in(*set);
    for (const TermsText& text : loops) {
      if (text.period && !text.has_auto_period() && !text.reservation) {
        throw CLI::RequiredError("--reservation");
      }
    }
    const Target target = target_in(*set, args);
    set_tag(target, parse_request(loops));
  });

  CLI::App* unset = app.add_subcommand("unset", "Take a reservation away");
  add_target(*unset, args);
  unset->callback([&, unset] { unset_tag(target_in(*unset, args)); });

  CLI::App* watch = app.add_subcommand("suggest", "Watch what has no tag, and propose terms");
  add_target(*watch, args);
  watch->add_option("--duration", args.time, "How long to watch, 100ms to 10min (default: 5s)");
  watch->add_option("--target-miss", args.target_miss, "What to aim at, 0.1% to 50% (default: 1%)");
  watch->callback([&, watch] {
    const Duration duration =
        parse_time("--duration", args.time.value_or("5s"), std::chrono::minutes(10));
    const double miss = parse_option("--target-miss", args.target_miss, parse_target_miss);
    args.status = suggest(target_in(*watch, args), duration, miss) ? 0 : kNotPeriodic;
  });
}

void add_viewing_commands(CLI::App& app, Arguments& args) {
  CLI::App* list = app.add_subcommand("list", "Show the groups and their loops");
  list->add_flag("--json", args.as_json, "Print JSON");
  list->callback([&] { print_list(args.as_json); });

  CLI::App* status =
      app.add_subcommand("status", "Show the agent; exit with 0 only if it is ready");
  status->add_flag("--json", args.as_json, "Print JSON");
  status->callback([&] { print_status(args.as_json); });

  CLI::App* explain =
      app.add_subcommand("why", "Say whether a program is protected, and why it misses");
  explain->add_option("PID", args.pid, "The program's process")
      ->required()
      ->check(CLI::Range(1, INT_MAX).description(""));
  explain->callback([&] { why(ProcessId::require(args.pid.value_or(0))); });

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

void add_switch(CLI::App& app, const char* name, const char* help, void (*action)()) {
  app.add_subcommand(name, help)
      ->callback(action)
      ->add_option("WHAT", "The only choice is desktop")
      ->required()
      ->check(CLI::IsMember({"desktop"}).description(""));
}

int run(int argc, char** argv) {
  Arguments args;
  CLI::App app("Has the scx_sps scheduler protect programs, and shows how they fare.", "spsctl");
  app.set_version_flag("-V,--version", "spsctl " SPS_VERSION);
  app.require_subcommand(1);
  add_switch(app, "enable", "Protect the periodic programs of all users by themselves",
             enable_desktop);
  add_switch(app, "disable", "Undo that", disable_desktop);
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
