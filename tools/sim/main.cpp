// SPDX-License-Identifier: GPL-2.0
// sps-sim: the command line.
#include <CLI/CLI.hpp>
#include <fmt/format.h>
#include <unistd.h>

#include <numeric>

#include "model/error.h"
#include "model/text.h"
#include "report/output_file.h"
#include "sim/reproduction.h"
#include "workload/preface.h"

namespace sps::lab {
namespace {

using namespace std::chrono_literals;
using Text = const std::string&;

struct Request {
  Experiment experiment;
  std::uint64_t first_seed = 1;
  std::optional<int> seeds;
  std::optional<Duration> duration;
  WorkloadOptions workload;
  std::optional<Duration> timeline_at;
  Duration timeline_length = 450ms;
  std::vector<std::string> studies;
  bool json = false;
  std::optional<OutputFile> csv;
  std::optional<OutputFile> page;
};

CLI::Option* add(CLI::App& app, const char* name, const char* type, const char* help,
                 const std::function<void(Text)>& apply) {
  const auto apply_or_blame = [=](Text value) {
    try {
      apply(value);
    } catch (const Error& error) {
      fail("{}: {}", name, error.what());
    }
  };
  return app.add_option_function<std::string>(name, apply_or_blame, help)->type_name(type);
}

Duration parse_between(Text text, Duration least, Duration most) {
  const Duration duration = text == "0" || text == "0s" ? 0s : parse_duration(text);
  if (duration < least || duration > most) {
    fail("'{}' is not from {} to {}", text, format_duration(least), format_duration(most));
  }
  return duration;
}

template <typename Enum>
Enum parse_choice(Text text, std::span<const char* const> names) {
  const auto found = std::ranges::find(names, text);
  if (found == names.end()) {
    fail("'{}' is not one of {}", text, fmt::join(names, ", "));
  }
  return static_cast<Enum>(found - names.begin());
}

void add_shared_options(CLI::App& app, Request& request) {
  Settings& settings = request.experiment.settings;
  add(app, "--duration", "TIME", "Of each run, in simulated time, 1ms to 1440min (100s)",
      [&](Text v) { request.duration = parse_between(v, 1ms, 24h); });
  add(app, "--processor", "KIND", "fluid (the default), or quantum, which is like the scheduler",
      [&](Text v) { settings.processor = parse_choice<ProcessorKind>(v, kProcessorNames); });
  add(app, "--quantum", "TIME", "The quantum, or the fluid processor's step, 10us to 100ms (1ms)",
      [&](Text v) { settings.quantum = parse_between(v, 10us, 100ms); });
  add(app, "--profiling", "KIND", "What is learnt: naive, guaranteed or discounted (the default)",
      [&](Text v) { settings.profiling = parse_choice<Profiling>(v, kProfilingNames); });
  app.add_flag_callback(
      "--no-guard", [&] { settings.guard = false; }, "Trust g alone, as the dissertation does");
  add(app, "--seed", "N", "The first seed, 0 to 2147483647 (1)",
      [&](Text v) { request.first_seed = parse_count(v, 0, INT_MAX); });
  add(app, "--seeds", "N", "How many seeds, 1 to 1000 (1; for reproduce, 5)",
      [&](Text v) { request.seeds = parse_count(v, 1, 1000); });
  add(app, "--threads", "N", "How many runs at once, 1 to 1024 (one for each core)",
      [&](Text v) { request.experiment.threads = parse_count(v, 1, 1024); });

  app.add_flag_callback(
         "--json", [&] { request.json = true; }, "Print JSON in place of the table")
      ->group("Output");
  add(app, "--csv", "[FILE]", "Write the figures and the charts' data, or print them",
      [&](Text v) { request.csv.emplace(v.empty() ? "-" : v); })
      ->expected(0, 1)
      ->group("Output");
  add(app, "--report", "FILE", "Write a self-contained HTML page", [&](Text v) {
    request.page.emplace(v);
  })->group("Output");
}

void add_run_options(CLI::App& app, Request& request) {
  Experiment& experiment = request.experiment;
  add(app, "--policy", "NAME,...", "Some of priority, gps, edl, sps-classic and sps (all)",
      [&](Text v) {
        experiment.policies.clear();
        for (std::size_t start = 0; start <= v.size();) {
          const std::size_t end = std::min(v.find(',', start), v.size());
          experiment.policies.push_back(parse_policy(v.substr(start, end - start)));
          start = end + 1;
        }
      })
      ->join(',');
  app.add_flag_callback(
         "--parts", [&] { experiment.parts = true; },
         "In place of the policies, build sps up one part at a time")
      ->excludes("--policy");
  add(app, "--cpus", "N", "How many CPUs to simulate, 1 to 256 (1)",
      [&](Text v) { experiment.settings.cpus = parse_count(v, 1, 256); });
  add(app, "--cap", "CPUS", "The most that may be reserved of each, 0.01 to 0.95 (0.90)",
      [&](Text v) { experiment.settings.cap = parse_number(v, 0.01, kMaxCap); });
  add_shared_options(app, request);
  add(app, "--timeline-at", "TIME",
      "Where the schedule's charts begin, from 0 to the end (half-way)",
      [&](Text v) { request.timeline_at = parse_between(v, 0s, 24h); })
      ->group("Output");
  add(app, "--timeline-length", "TIME", "How much they show, 1ms to 10s (450ms)", [&](Text v) {
    request.timeline_length = parse_between(v, 1ms, 10s);
  })->group("Output");
  request.workload.add_to(app);
}

// Whether a file goes to standard output, in place of the table.
bool prints_file(const Request& request) {
  const auto printed = [](const auto& file) { return file && file->is_standard_output() ? 1 : 0; };
  const int files = printed(request.csv) + printed(request.page);
  if (files + (request.json ? 1 : 0) > 1) {
    fail("only one of --json, --csv and --report can be printed: give the others a file");
  }
  return files > 0;
}

void choose_seeds(Request& request, int by_default) {
  std::vector<std::uint64_t>& seeds = request.experiment.seeds;
  seeds.resize(request.seeds.value_or(by_default));
  std::iota(seeds.begin(), seeds.end(), request.first_seed);
}

std::vector<std::string> output_paths(const Request& request) {
  return {request.csv ? request.csv->path() : "-", request.page ? request.page->path() : "-"};
}

void deliver(const Request& request, const Report& report, Text text) {
  std::vector<Output> outputs;
  if (request.csv) {
    outputs.push_back({*request.csv, to_csv(report)});
  }
  if (request.page) {
    outputs.push_back({*request.page, to_html(report)});
  }
  if (!prints_file(request)) {
    outputs.push_back({OutputFile("-"), text});
  }
  write_all(outputs);
}

void run(Request& request) {
  Settings& settings = request.experiment.settings;
  WorkloadSource source = request.workload.resolve(/*random_phases=*/false);
  settings.duration = request.duration.value_or(source.duration.value_or(settings.duration));
  const Duration start = request.timeline_at.value_or(settings.duration / 2);
  if (start >= settings.duration) {
    fail("--timeline-at: the run is over by {}: choose an earlier time", format_duration(start));
  }
  if (request.csv || request.page) {
    settings.excerpt = {start, request.timeline_length};
  }
  check_apart(output_paths(request), source.files);
  source.announce(request.first_seed, settings.cpus);
  choose_seeds(request, 1);
  request.experiment.progress = isatty(STDERR_FILENO) == 1;
  Report report = conduct(request.experiment, {&source, 1}).front();
  if (request.page) {
    report.preface =
        preface_of(source, report.seeds, settings.duration, {settings.cpus, settings.cap});
  }
  deliver(request, report, request.json ? to_json(report) : to_table(report));
}

void reproduce(Request& request) {
  Settings& settings = request.experiment.settings;
  settings.duration = request.duration.value_or(settings.duration);
  check_apart(output_paths(request));
  choose_seeds(request, 5);
  request.experiment.progress = true;
  const Reproduction results(find_studies(request.studies), request.experiment);
  deliver(request, results.to_report(), request.json ? results.to_json() : results.to_text());
}

int run_command_line(int argc, char** argv) {
  Request request;
  CLI::App app("Simulates scx_sps, on the scheduler's own policy core.", "sps-sim");
  app.set_version_flag("-V,--version", "sps-sim " SPS_VERSION);
  app.require_subcommand(0, 1);
  CLI::App* run_command = app.add_subcommand("run", "Compare the policies on one workload");
  add_run_options(*run_command, request);
  CLI::App* reproduce_command =
      app.add_subcommand("reproduce", "Set the dissertation's figures beside the simulator's");
  reproduce_command->add_option(
      "study", request.studies,
      "4.1, 4.2, 5.1, 6.1 to 6.5, 5.4.1 to 5.4.6, tables or sweeps (all)");
  add_shared_options(*reproduce_command, request);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& done) {
    return app.exit(done);
  } catch (const CLI::ParseError& error) {
    fail("{}: see --help", error.what());
  }
  if (app.get_subcommands().empty()) {
    fail("say `sps-sim run` or `sps-sim reproduce`: see --help");
  }
  // The file of --csv is optional, so in `reproduce --csv 4.1` it has swallowed a study.
  if (reproduce_command->parsed() && request.csv && is_study(request.csv->path())) {
    request.studies.push_back(request.csv->path());
    request.csv.emplace("-");
  }
  prints_file(request);  // fails now, and not after the work
  (run_command->parsed() ? run : reproduce)(request);
  return 0;
}

}  // namespace
}  // namespace sps::lab

int main(int argc, char** argv) {
  try {
    return sps::lab::run_command_line(argc, argv);
  } catch (const std::bad_alloc&) {
    std::fputs(
        "sps-sim: there is not enough memory for the run: shorten --duration, or use fewer "
        "--threads or --seeds\n",
        stderr);
    return 1;
  } catch (const std::exception& error) {
    fmt::print(stderr, "sps-sim: {}\n", sps::printable(error.what()));
    return 1;
  }
}
