// SPDX-License-Identifier: GPL-2.0
#include <CLI/CLI.hpp>

#include <filesystem>
#include <numeric>
#include <set>

#include "bench/comparison.h"
#include "bench/neighbours.h"
#include "bench/overhead.h"
#include "bench/program_bench.h"
#include "kernel/topology.h"
#include "model/error.h"
#include "model/text.h"
#include "report/output_file.h"
#include "rig/score.h"
#include "workload/options.h"

namespace sps::bench {
namespace {

// Every job of a run is kept in memory.
Duration parse_time(const std::string& text) {
  const Duration time = parse_duration(text);
  if (time > std::chrono::hours(1)) {
    fail("'{}' is too long for one run: the limit is 60min; use more --seeds", text);
  }
  return time;
}

// The options that every benchmark has, as they were typed.
class Command {
 public:
  Command(CLI::App& parent, const std::string& name, const std::string& help,
          std::vector<std::string> contenders)
      : app_(*parent.add_subcommand(name, help)), contenders_(std::move(contenders)) {
    app_.add_option("--contenders", contenders_, "Whom to compare")
        ->delimiter(',')
        ->capture_default_str();
    app_.add_option("--seed", first_seed_, "The first seed, 0 to 4294967295")
        ->capture_default_str();
    app_.add_option("--seeds", seeds_, "How many seeds")
        ->check(CLI::Range(1, 1000))
        ->capture_default_str();
    app_.add_option("--duration", duration_, "Measured time for each run, up to 60min")
        ->capture_default_str();
    app_.add_option("--warm-up", warm_up_, "Time before that, up to 60min")->capture_default_str();
    app_.add_flag("--json", as_json_, "Print JSON instead of a table");
    app_.add_flag("--full", full_, "Print all figures, Φ included");
    app_.add_option("--output", json_path_, "Also write the JSON to a file");
    app_.add_option("--csv", csv_path_, "Also write CSV to a file");
    app_.add_option("--report", html_path_, "Also write an HTML page to a file");
  }

  CLI::App& app() { return app_; }

  // Holds unless --duration was given.
  void suggest_duration(Duration duration) {
    if (app_.count("--duration") == 0) {
      duration_ = format_duration(duration);
    }
  }

  // Checks all that it can before `benchmark` starts.
  void run(const std::function<lab::Report(const Session&)>& benchmark,
           std::span<const std::string> inputs = {}) const {
    Session session{.contenders = {},
                    .seeds = std::vector<std::uint64_t>(seeds_),
                    .timing = {parse_time(warm_up_), parse_time(duration_)}};
    std::iota(session.seeds.begin(), session.seeds.end(), first_seed_);
    for (const std::string& name : contenders_) {
      session.contenders.push_back(rig::find_contender(name));
    }
    std::vector<std::pair<lab::OutputFile, std::string (*)(const lab::Report&)>> files;
    std::vector<std::string> paths;
    for (const auto& [path, format] : {std::pair{json_path_, &lab::to_json},
                                       {csv_path_, &lab::to_csv},
                                       {html_path_, &lab::to_html}}) {
      if (!path.empty()) {
        files.emplace_back(path, format);
        paths.push_back(path);
      }
    }
    lab::check_apart(paths, inputs);
    check_machine(session);
    check_vacant();

    const lab::Report report = benchmark(session);
    const auto to_text = as_json_ ? lab::to_json : full_ ? lab::to_table : lab::to_brief_table;
    std::vector<lab::Output> outputs;
    outputs.reserve(files.size() + 1);
    for (const auto& [file, format] : files) {
      outputs.push_back({file, format(report)});
    }
    outputs.push_back({lab::OutputFile("-"), to_text(report)});
    lab::write_all(outputs);
  }

 private:
  CLI::App& app_;
  std::vector<std::string> contenders_;
  std::uint32_t first_seed_ = 1;
  int seeds_ = 3;
  std::string duration_ = format_duration(rig::Timing().duration);
  std::string warm_up_ = format_duration(rig::Timing().warm_up);
  bool as_json_ = false;
  bool full_ = false;
  std::string json_path_;
  std::string csv_path_;
  std::string html_path_;
};

lab::Report run_overhead(const Session& session) {
  return compare(session, "The cost of scheduling",
                 [&](const Trial& trial) { measure_overhead(trial, session.timing); });
}

lab::Report run_neighbours(const Session& session) {
  check_neighbours();
  return compare(session, "What untagged work gets",
                 [&](const Trial& trial) { measure_neighbours(trial, session.timing); });
}

lab::Report run_player(const Session& session, const std::string& name) {
  const Duration length =
      session.timing.warm_up + session.timing.duration + std::chrono::minutes(1);
  const ProgramBench bench(name == "mpv"      ? mpv_program(length)
                           : name == "ffmpeg" ? ffmpeg_program(length)
                                              : gstreamer_program(),
                           session);
  lab::Report report = compare(session, name + " beside hogs and a server",
                               [&](const Trial& trial) { bench.measure_beside_server(trial); });
  report.settings.emplace_back("demand", format_percent(bench.demand()));
  report.settings.emplace_back("reservation", bench.terms().describe());
  return report;
}

std::vector<std::string> program_contenders() {
  return {"eevdf", "eevdf-weight", "fifo", "sps", "sps-run"};
}

lab::Report run_programs(const Session& session, const std::string& title,
                         const std::vector<Program>& programs) {
  std::list<ProgramBench> benches;
  for (const Program& program : programs) {
    benches.emplace_back(program, session);
  }
  lab::Report report = compare(session, title, [&](const Trial& trial) {
    for (const ProgramBench& bench : benches) {
      bench.measure(trial);
    }
  });
  for (const ProgramBench& bench : benches) {
    bench.describe_in(report);
  }
  return report;
}

// A sound server, at each of several sizes of its buffer.
class AudioCommand {
 public:
  AudioCommand(CLI::App& parent, const std::string& name, const std::string& title,
               Program (*program_at)(int frames))
      : command_(parent, name, title, program_contenders()) {
    command_.app()
        .add_option("--frames", frames_, "The frames in a cycle, at 48 kHz")
        ->delimiter(',')
        ->check(CLI::IsMember({32, 64, 128, 256, 512}))
        ->capture_default_str();
    command_.app().callback([=, this] {
      std::vector<Program> programs;
      std::ranges::transform(std::set<int, std::greater<>>(frames_.begin(), frames_.end()),
                             std::back_inserter(programs), program_at);
      command_.run([&](const Session& session) { return run_programs(session, title, programs); });
    });
  }

 private:
  Command command_;
  std::vector<int> frames_{256, 128, 64};
};

// So that the agent that is measured is the one that was built or installed with this program.
void put_own_folder_in_path() {
  const char* path = std::getenv("PATH");
  const std::string folder = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  setenv("PATH", fmt::format("{}:{}", folder, path != nullptr ? path : "/usr/bin").c_str(), 1);
}

int run_command_line(int argc, char** argv) {
  CLI::App app("Compares schedulers on real processes, which time themselves.", "sps-bench");
  app.set_version_flag("-V,--version", "sps-bench " SPS_VERSION);
  app.require_subcommand(1);

  Comparison comparison;
  CLI::App* compare = app.add_subcommand(
      "compare", "Start here: scx_sps beside EEVDF and SCHED_FIFO on this machine, in two minutes");
  compare->add_option("COMMAND", comparison.commands,
                      "Runs another sched_ext scheduler, for a further row. Put each in quotes");
  compare->add_option("--report", comparison.page, "The HTML page to write")->capture_default_str();
  compare->add_option_function<std::string>(
      "--duration", [&](const std::string& text) { comparison.duration = parse_time(text); },
      "Measured time for each row, up to 60min");
  compare->callback([&] { run_comparison(comparison); });

  std::vector<std::string> everyone;
  for (const rig::Contender& contender : rig::contenders()) {
    everyone.emplace_back(contender.name);
  }
  lab::WorkloadOptions workload;
  Command load(app, "run", "Deadlines and response times of a workload", everyone);
  workload.add_to(load.app());
  bool per_cpu = false;
  load.app().add_flag("--per-cpu", per_cpu, "Repeat the workload for each online CPU");
  load.app().callback([&] {
    lab::WorkloadSource source = workload.resolve();
    source.repeat_for(per_cpu ? static_cast<int>(online_cpus().size()) : 1);
    if (source.duration) {
      load.suggest_duration(*source.duration);
    }
    load.run([&](const Session& session) { return run_workload(session, source); }, source.files);
  });

  Command overhead(app, "overhead", "Context switches, hackbench and the agent", {"eevdf", "sps"});
  overhead.app().callback([&] { overhead.run(run_overhead); });

  Command neighbours(app, "neighbours", "What untagged work gets", {"eevdf", "sps"});
  neighbours.app().callback([&] { neighbours.run(run_neighbours); });

  std::string program = "mpv";
  Command player(app, "player", "A player beside hogs and a server",
                 {"floor", "eevdf", "fifo", "sps", "sps-run"});
  player.app()
      .add_option("--program", program, "Which one")
      ->check(CLI::IsMember({"mpv", "ffmpeg", "gstreamer"}))
      ->capture_default_str();
  player.app().callback(
      [&] { player.run([&](const Session& session) { return run_player(session, program); }); });

  // One task of `run`, as a program that `spsctl run` can start. An empty group hides it.
  std::vector<int> files;
  CLI::App* play = app.add_subcommand("play")->group("");
  play->add_option("FILES", files)->expected(2)->required();
  play->callback([&] { rig::Score(Fd(files[1])).play(rig::Gate(Fd(files[0]))); });

  AudioCommand jack(app, "jack", "Xruns of jackd with three chained clients", jack_program);
  AudioCommand pipewire(app, "pipewire", "Xruns of PipeWire with a null sink", pipewire_program);

  const std::string drops = "Frames that a GStreamer pipeline drops";
  Command gstreamer(app, "gstreamer", drops, program_contenders());
  gstreamer.app().callback([&] {
    gstreamer.run([&](const Session& session) {
      return run_programs(session, drops, {gstreamer_program()});
    });
  });

  put_own_folder_in_path();
  rig::stop_on_interrupt();
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return 0;
}

}  // namespace
}  // namespace sps::bench

int main(int argc, char** argv) {
  try {
    return sps::bench::run_command_line(argc, argv);
  } catch (const std::bad_alloc&) {
    std::fputs("sps-bench: error: there is not enough memory for the run: shorten --duration\n",
               stderr);
    return 1;
  } catch (const std::exception& error) {
    fmt::print(stderr, "sps-bench: error: {}\n", sps::printable(error.what()));
    return 1;
  }
}
